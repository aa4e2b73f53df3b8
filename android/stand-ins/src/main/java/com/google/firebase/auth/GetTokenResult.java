package com.google.firebase.auth;

/** Stands in for Firebase's class. */
public abstract class GetTokenResult {
  public abstract String getToken();
}
