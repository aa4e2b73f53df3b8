package dev.fleettoken.sample

import com.auth0.android.authentication.AuthenticationException
import com.auth0.android.authentication.storage.CredentialsManagerException
import com.auth0.android.authentication.storage.SecureCredentialsManager
import com.auth0.android.result.Credentials
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.withLock
import kotlinx.coroutines.withContext

// The manual's recipe for Auth0, here so that it is compiled and tested.

class Auth0Session(private val manager: SecureCredentialsManager) : Session {
    val isLoggedIn = MutableStateFlow(manager.hasValidCredentials())
    private val turn = Mutex()
    private var user: String? = null

    // Null is not remembered, since Auth0 also gives it while the Keystore is busy.
    override val userId: String? get() = synchronized(this) { user ?: manager.userProfile?.getId().also { user = it } }

    suspend fun save(credentials: Credentials?): Unit = inTurn { store(credentials) }

    override suspend fun token(renew: Boolean): String = inTurn {
        try {
            manager.awaitCredentials(null, 0, emptyMap(), forceRefresh = renew).accessToken
        } catch (error: CredentialsManagerException) {
            val code = (error.cause as? AuthenticationException)?.getCode()
            if (code == "invalid_grant" || code == "mfa_required" || !manager.hasValidCredentials()) store(null)
            throw error
        }
    }

    private fun store(credentials: Credentials?): Unit = synchronized(this) {
        if (credentials == null) manager.clearCredentials() else manager.saveCredentials(credentials)
        user = credentials?.user?.getId()
        isLoggedIn.value = credentials != null
    }

    // A renewal cannot be cancelled, and saves what it gets. So a login or a logout waits for it to end.
    private suspend fun <T> inTurn(work: suspend () -> T): T = withContext(NonCancellable) { turn.withLock { work() } }
}
