package com.google.firebase.auth;

/** Stands in for Firebase's class, so that the manual's recipe compiles and can be tested. */
public abstract class FirebaseAuth {
  public abstract FirebaseUser getCurrentUser();

  public abstract void addAuthStateListener(AuthStateListener listener);

  public abstract void removeAuthStateListener(AuthStateListener listener);

  public interface AuthStateListener {
    void onAuthStateChanged(FirebaseAuth auth);
  }
}
