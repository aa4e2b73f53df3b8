package com.google.firebase.auth;

import com.google.firebase.FirebaseException;

/** Stands in for Firebase's class: the user is disabled or deleted, or the login was revoked. */
@SuppressWarnings("serial")
public final class FirebaseAuthInvalidUserException extends FirebaseException {
  public FirebaseAuthInvalidUserException(String code, String message) {
    super(message);
  }
}
