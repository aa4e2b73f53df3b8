package com.google.android.libraries.mapsplatform.transportation.consumer.auth;

/** Stands in for the Consumer SDK's class. The id may be null. */
public abstract class AuthTokenContext {
  public abstract String getTripId();

  public static Builder builder() {
    throw new UnsupportedOperationException("a stand-in cannot be run");
  }

  public abstract static class Builder {
    public abstract Builder setTripId(String id);

    public abstract AuthTokenContext build();
  }
}
