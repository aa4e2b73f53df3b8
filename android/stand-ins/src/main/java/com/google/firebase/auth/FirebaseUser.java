package com.google.firebase.auth;

import com.google.android.gms.tasks.Task;

/** Stands in for Firebase's class. */
public abstract class FirebaseUser {
  public abstract String getUid();

  public abstract Task<GetTokenResult> getIdToken(boolean forceRefresh);
}
