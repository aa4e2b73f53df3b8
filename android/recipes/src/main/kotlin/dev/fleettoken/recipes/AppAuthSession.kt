package dev.fleettoken.recipes

import android.content.Context
import android.util.AtomicFile
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.StateFlow
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.withLock
import kotlinx.coroutines.withContext
import net.openid.appauth.AuthState
import net.openid.appauth.AuthorizationException.TokenRequestErrors.INVALID_GRANT
import net.openid.appauth.AuthorizationResponse
import net.openid.appauth.AuthorizationService
import net.openid.appauth.TokenRequest
import net.openid.appauth.TokenResponse
import org.json.JSONObject
import java.io.File
import kotlin.coroutines.resume
import kotlin.coroutines.suspendCoroutine

// The recipe of docs/android-appauth.md.

class AppAuthSession(context: Context, private val service: AuthorizationService) {
    private val file = AtomicFile(File(context.noBackupFilesDir, "login.json"))
    private val saved = runCatching { JSONObject(file.readFully().decodeToString()) }.getOrNull()
    private var login = saved?.let(AuthState::jsonDeserialize)
    private val current = MutableStateFlow(saved?.getString("user"))
    private val turn = Mutex()
    val user: StateFlow<String?> get() = current
    val userId: String? get() = current.value

    suspend fun logIn(answer: AuthorizationResponse): Unit = inTurn {
        val state = AuthState(answer, send(answer.createTokenExchangeRequest()).getOrThrow(), null)
        save(state, checkNotNull(state.parsedIdToken) { "ask for the scope openid" }.subject)
    }

    suspend fun logOut(): Unit = inTurn { save(null, null) }

    suspend fun token(renew: Boolean): String = inTurn {
        login?.takeIf { renew || it.needsTokenRefresh }?.let { state ->
            val reply = state.refreshToken?.let { send(state.createTokenRefreshRequest()) }
            if (reply == null || reply.exceptionOrNull() == INVALID_GRANT) return@let save(null, null)
            save(state.apply { update(reply.getOrThrow(), null) }, userId)
        }
        checkNotNull(login?.accessToken) { "nobody is logged in" }
    }

    private suspend fun send(request: TokenRequest) = suspendCoroutine<Result<TokenResponse>> { caller ->
        service.performTokenRequest(request) { reply, error -> caller.resume(runCatching { reply ?: throw error!! }) }
    }

    private fun save(state: AuthState?, id: String?) {
        login = state
        current.value = id
        val json = state?.jsonSerialize()?.put("user", id) ?: return file.delete()
        file.finishWrite(file.startWrite().apply { write("$json".toByteArray()) })
    }

    // A refresh token is good once, so renewals take turns, and each saves its reply even if its caller has gone.
    private suspend fun <T> inTurn(work: suspend () -> T): T =
        withContext(NonCancellable + Dispatchers.IO) { turn.withLock { work() } }
}
