package com.auth0.android.authentication

/** Stands in for Auth0's class: what its server answered, or the network fault that is the [cause]. */
public class AuthenticationException(private val code: String, description: String, cause: Exception? = null) :
    Exception(description, cause) {
    public fun getCode(): String = code
}
