package com.auth0.android.authentication.storage

import com.auth0.android.result.Credentials
import com.auth0.android.result.UserProfile

/** Stands in for Auth0's class, so that the manual's recipe compiles and can be tested. */
public abstract class SecureCredentialsManager {
    /** It throws a [CredentialsManagerException] if there are no credentials that it can read. */
    public abstract val userProfile: UserProfile?

    public abstract fun saveCredentials(credentials: Credentials)

    public abstract fun clearCredentials()

    public abstract suspend fun awaitCredentials(
        scope: String?,
        minTtl: Int,
        parameters: Map<String, String>,
        forceRefresh: Boolean,
    ): Credentials
}
