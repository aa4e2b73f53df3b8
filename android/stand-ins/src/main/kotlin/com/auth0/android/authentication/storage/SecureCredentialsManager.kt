package com.auth0.android.authentication.storage

import com.auth0.android.result.Credentials
import com.auth0.android.result.UserProfile

/** Stands in for Auth0's class, so that the manual's recipe compiles and can be tested. */
public abstract class SecureCredentialsManager {
    /** Null if there are no credentials, and also if the Keystore fails. */
    public abstract val userProfile: UserProfile?

    /** It does not use the Keystore. */
    public abstract fun hasValidCredentials(): Boolean

    public abstract fun saveCredentials(credentials: Credentials)

    public abstract fun clearCredentials()

    public abstract suspend fun awaitCredentials(
        scope: String?,
        minTtl: Int,
        parameters: Map<String, String>,
        forceRefresh: Boolean,
    ): Credentials
}
