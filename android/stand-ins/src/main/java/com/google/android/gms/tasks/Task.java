package com.google.android.gms.tasks;

/** Stands in for Play services' class. This one is always complete. */
public abstract class Task<T> {
  public abstract T getResult();

  public abstract Exception getException();
}
