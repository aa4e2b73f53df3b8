package com.google.firebase;

/** Stands in for Firebase's class. */
@SuppressWarnings("serial")
public class FirebaseException extends Exception {
  public FirebaseException(String message) {
    super(message);
  }
}
