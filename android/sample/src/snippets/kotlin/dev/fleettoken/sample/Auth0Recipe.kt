package dev.fleettoken.sample

import com.auth0.android.authentication.AuthenticationException
import com.auth0.android.authentication.storage.CredentialsManagerException
import com.auth0.android.authentication.storage.SecureCredentialsManager
import com.auth0.android.result.Credentials
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.map
import kotlinx.coroutines.flow.onEach
import kotlinx.coroutines.flow.update

// The manual's recipe for Auth0, here so that it is compiled and tested.

class Auth0Session(private val manager: SecureCredentialsManager) {
    private val changes = MutableStateFlow(0)

    val userId: Flow<String?> = changes.map {
        try {
            manager.userProfile?.getId()
        } catch (_: CredentialsManagerException) {
            null
        }
    }

    fun loggedIn(credentials: Credentials) {
        manager.saveCredentials(credentials)
        changes.update { it + 1 }
    }

    fun loggedOut() {
        manager.clearCredentials()
        changes.update { it + 1 }
    }

    suspend fun token(renew: Boolean): String = try {
        manager.awaitCredentials(null, 0, emptyMap(), forceRefresh = renew).accessToken
    } catch (error: CredentialsManagerException) {
        val hasEnded = error == CredentialsManagerException.NO_CREDENTIALS ||
            error == CredentialsManagerException.NO_REFRESH_TOKEN ||
            (error.cause as? AuthenticationException)?.getCode() == "invalid_grant"
        throw if (hasEnded) FleetTokenException.Unauthorized("the Auth0 login has ended") else error
    }
}

fun FleetTokenBroker.Builder.useLogin(session: Auth0Session, showLogin: () -> Unit) {
    follow(session.userId.onEach { if (it == null) showLogin() })
    headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
    listener { if (it.error is FleetTokenException.Unauthorized) showLogin() }
}
