package com.auth0.android.authentication.storage

/** Stands in for Auth0's class, whose instances are also equal if their codes are. Only Auth0 can make a real one. */
public class CredentialsManagerException(private val code: String, cause: Throwable? = null) : Exception(code, cause) {
    override fun equals(other: Any?): Boolean = other is CredentialsManagerException && code == other.code

    override fun hashCode(): Int = code.hashCode()

    public companion object {
        public val NO_CREDENTIALS: CredentialsManagerException = CredentialsManagerException("NO_CREDENTIALS")
        public val NO_REFRESH_TOKEN: CredentialsManagerException = CredentialsManagerException("NO_REFRESH_TOKEN")
    }
}
