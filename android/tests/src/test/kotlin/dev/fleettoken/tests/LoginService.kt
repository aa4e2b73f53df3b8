package dev.fleettoken.tests

import com.auth0.android.authentication.AuthenticationException
import com.auth0.android.authentication.storage.CredentialsManagerException
import com.auth0.android.authentication.storage.SecureCredentialsManager
import com.auth0.android.result.Credentials
import com.auth0.android.result.UserProfile
import com.google.android.gms.tasks.Task
import com.google.firebase.FirebaseNetworkException
import com.google.firebase.auth.FirebaseAuth
import com.google.firebase.auth.FirebaseAuthInvalidUserException
import com.google.firebase.auth.FirebaseUser
import com.google.firebase.auth.GetTokenResult
import kotlinx.coroutines.suspendCancellableCoroutine
import java.net.UnknownHostException
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.Executor
import java.util.concurrent.LinkedBlockingQueue
import java.util.concurrent.ThreadPoolExecutor
import java.util.concurrent.TimeUnit
import java.util.concurrent.atomic.AtomicInteger

/** The server behind a login SDK. Each user has one good session at most. */
class LoginService {
    private val issued: AtomicInteger = AtomicInteger()
    private val sessions: MutableMap<String, String> = ConcurrentHashMap()

    @Volatile var isOffline: Boolean = false

    /** Runs when a renewal has been granted, before the SDK hears of it. */
    @Volatile var duringRenewal: () -> Unit = {}

    fun logIn(user: String): String = "$user/${issued.incrementAndGet()}".also { sessions[user] = it }

    /** The user's session goes stale, and can be renewed. */
    fun expire(user: String) {
        logIn(user)
    }

    fun revoke(user: String) {
        sessions.remove(user)
    }

    /** Null if the login was revoked. */
    fun renew(user: String): String? {
        if (isOffline) throw UnknownHostException("SECRET")
        return (if (sessions.containsKey(user)) logIn(user) else null).also { duringRenewal() }
    }

    fun userOf(session: String): String? = session.substringBefore('/').takeIf { sessions[it] == session }
}

/** An SDK's own background thread, which ends when it is idle. */
private fun serialExecutor(): Executor = ThreadPoolExecutor(0, 1, 1, TimeUnit.SECONDS, LinkedBlockingQueue())

/**
 * Behaves as Firebase Auth does. `currentUser` changes at once, and listeners hear later, on the [main] thread, but not
 * of the same user again. A renewal ends on another thread, and signs a revoked user out before its task fails.
 */
class FakeFirebase(private val service: LoginService, private val main: Executor) : FirebaseAuth() {
    private val network: Executor = serialExecutor()
    val listeners: MutableList<AuthStateListener> = CopyOnWriteArrayList()

    @Volatile private var user: User? = null

    /** While set, the saved user has not been restored yet. */
    @Volatile var isRestoring: Boolean = false

    @Volatile var givesNoToken: Boolean = false

    /** Runs between the sign-out of a revoked user and the failure of the task. */
    @Volatile var afterSigningOut: () -> Unit = {}

    fun signIn(id: String): Unit = change(User(id, service.logIn(id)))

    fun signOut(): Unit = change(null)

    override fun getCurrentUser(): FirebaseUser? = user.takeUnless { isRestoring }

    override fun addAuthStateListener(listener: AuthStateListener) {
        listeners += listener
        main.execute { listener.onAuthStateChanged(this) }
    }

    override fun removeAuthStateListener(listener: AuthStateListener) {
        listeners -= listener
    }

    private fun change(next: User?) {
        val isSame = next?.uid == user?.uid
        user = next
        if (!isSame) main.execute { listeners.forEach { it.onAuthStateChanged(this) } }
    }

    private inner class User(private val id: String, @Volatile private var session: String) : FirebaseUser() {
        override fun getUid(): String = id

        override fun getIdToken(forceRefresh: Boolean): Task<GetTokenResult> {
            val task = Task<GetTokenResult>()
            val result = object : GetTokenResult() {
                override fun getToken(): String? = session.takeUnless { givesNoToken }
            }
            if (!forceRefresh) return task.apply { outcome.complete(result) }
            network.execute {
                runCatching { renew() }.fold({ task.outcome.complete(result) }, task.outcome::completeExceptionally)
            }
            return task
        }

        private fun renew() {
            if (service.isOffline) throw FirebaseNetworkException("SECRET")
            session = service.renew(id) ?: run {
                signOut()
                afterSigningOut()
                throw FirebaseAuthInvalidUserException("ERROR_USER_TOKEN_EXPIRED", "SECRET")
            }
        }
    }
}

/**
 * Behaves as Auth0's manager does. It reads and renews credentials on one thread of its own, goes on if its caller is
 * cancelled, and saves what a renewal brings whatever has happened since.
 */
class FakeAuth0(private val service: LoginService) : SecureCredentialsManager() {
    private val serial: Executor = serialExecutor()

    @Volatile var saved: Credentials? = null

    /** While set, Auth0's server answers a renewal with this error code. */
    @Volatile var refusal: String? = null

    @Volatile var isKeystoreBusy: Boolean = false

    @Volatile var hasRefreshToken: Boolean = true

    /** Set once the time that the user's identity provider allows a login has run out. */
    @Volatile var isSessionExpired: Boolean = false

    /** How often [userProfile] has used the Keystore. */
    val decryptions: AtomicInteger = AtomicInteger()

    override val userProfile: UserProfile?
        get() = saved?.also { decryptions.incrementAndGet() }?.user?.takeUnless { isKeystoreBusy }

    override fun hasValidCredentials(): Boolean = saved != null

    fun logIn(user: String): Credentials = Credentials(service.logIn(user), UserProfile(user))

    override fun saveCredentials(credentials: Credentials) {
        saved = credentials
    }

    override fun clearCredentials() {
        saved = null
    }

    override suspend fun awaitCredentials(
        scope: String?,
        minTtl: Int,
        parameters: Map<String, String>,
        forceRefresh: Boolean,
    ): Credentials = suspendCancellableCoroutine { caller ->
        serial.execute { caller.resumeWith(runCatching { credentials(forceRefresh) }) }
    }

    private fun credentials(forceRefresh: Boolean): Credentials {
        val old = saved ?: throw CredentialsManagerException("NO_CREDENTIALS")
        if (isSessionExpired) throw CredentialsManagerException("SESSION_EXPIRED").also { clearCredentials() }
        if (!forceRefresh) return old
        if (!hasRefreshToken) throw CredentialsManagerException("NO_REFRESH_TOKEN")
        refusal?.let { throw failure("API_ERROR", it) }
        val session = try {
            service.renew(old.user.getId()!!) ?: throw failure("RENEW_FAILED", "invalid_grant")
        } catch (offline: UnknownHostException) {
            throw failure("NO_NETWORK", "a0.sdk.internal_error.unknown", offline)
        }
        return Credentials(session, old.user).also(::saveCredentials)
    }

    private fun failure(kind: String, code: String, cause: Exception? = null): CredentialsManagerException =
        CredentialsManagerException(kind, AuthenticationException(code, "SECRET", cause))
}
