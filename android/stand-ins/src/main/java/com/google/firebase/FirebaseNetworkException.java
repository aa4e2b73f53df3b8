package com.google.firebase;

/** Stands in for Firebase's class, which has no cause either. */
@SuppressWarnings("serial")
public class FirebaseNetworkException extends FirebaseException {
  public FirebaseNetworkException(String message) {
    super(message);
  }
}
