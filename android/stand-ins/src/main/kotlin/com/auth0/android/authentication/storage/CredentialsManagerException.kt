package com.auth0.android.authentication.storage

/** Stands in for Auth0's class. It too has a field, without which coroutines would copy it and hide its cause. */
public class CredentialsManagerException(internal val code: String, cause: Throwable? = null) : Exception(code, cause)
