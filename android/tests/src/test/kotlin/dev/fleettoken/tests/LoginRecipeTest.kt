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
import dev.fleettoken.DriverTokenFactory
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.sample.Auth0Session
import dev.fleettoken.sample.FirebaseSession
import dev.fleettoken.sample.useLogin
import okhttp3.mockwebserver.Dispatcher
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.mockwebserver.RecordedRequest
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertThrows
import org.junit.Before
import org.junit.Rule
import org.junit.Test
import java.net.UnknownHostException
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.LinkedBlockingQueue

/** A login service whose session is stale until it is renewed. While [fault] is set, a renewal throws that. */
private class LoginService {
    @Volatile var fault: Exception? = null

    @Volatile private var session = "stale"

    fun session(renew: Boolean): String {
        if (renew) session = fault?.let { throw it } ?: "renewed"
        return session
    }
}

private class FakeFirebase(private val service: LoginService) : FirebaseAuth() {
    private val listeners = CopyOnWriteArrayList<AuthStateListener>()
    val listenerCount get() = listeners.size

    @Volatile var uid: String? = "alice"
        set(value) {
            field = value
            listeners.forEach { it.onAuthStateChanged(this) }
        }

    override fun getCurrentUser() = uid?.let(::User)

    override fun addAuthStateListener(listener: AuthStateListener) {
        listeners += listener
        listener.onAuthStateChanged(this)
    }

    override fun removeAuthStateListener(listener: AuthStateListener) {
        listeners -= listener
    }

    inner class User(private val id: String) : FirebaseUser() {
        override fun getUid() = id

        override fun getIdToken(forceRefresh: Boolean) = object : Task<GetTokenResult>() {
            private val outcome = runCatching { service.session(forceRefresh) }

            override fun getException() = outcome.exceptionOrNull() as Exception?

            override fun getResult() = object : GetTokenResult() {
                override fun getToken() = outcome.getOrThrow()
            }
        }
    }
}

private class FakeAuth0(private val service: LoginService) : SecureCredentialsManager() {
    @Volatile private var user: UserProfile? = UserProfile("alice")

    override val userProfile get() = user ?: throw CredentialsManagerException.NO_CREDENTIALS

    override fun saveCredentials(credentials: Credentials) {
        user = credentials.user
    }

    override fun clearCredentials() {
        user = null
    }

    override suspend fun awaitCredentials(
        scope: String?,
        minTtl: Int,
        parameters: Map<String, String>,
        forceRefresh: Boolean,
    ) = Credentials(service.session(forceRefresh), userProfile)
}

/** The manual's recipes, run against stand-ins for Firebase Auth and Auth0, and asked only as the Driver SDK asks. */
class LoginRecipeTest : AndroidTest() {
    @get:Rule val backend = MockWebServer()

    private val url get() = "${backend.url("/token")}"
    private val service = LoginService()
    private val loginScreens = LinkedBlockingQueue<Unit>()
    private val showLogin = { loginScreens.put(Unit) }
    private val token = clock.token(van)

    @Before
    fun acceptOnlyARenewedSession() {
        backend.dispatcher = object : Dispatcher() {
            override fun dispatch(request: RecordedRequest) = when (request.getHeader("Authorization")) {
                "Bearer renewed" -> MockResponse().setBody(token)
                else -> MockResponse().setResponseCode(401)
            }
        }
    }

    private fun FleetTokenBroker.ask() = DriverTokenFactory(this).getToken(driverContext("van"))

    private fun builder() = FleetTokenBroker.Builder(app, url).memoryOnly().timeout(EMULATED_TIMEOUT)

    private fun brokerFor(auth: FirebaseAuth) = builder().apply { useLogin(FirebaseSession(auth), showLogin) }.build()

    private fun brokerFor(session: Auth0Session) = builder().apply { useLogin(session, showLogin) }.build()

    private fun auth0Error(code: String, cause: Exception? = null) =
        CredentialsManagerException("RENEW_FAILED", AuthenticationException(code, "SECRET", cause))

    @Test
    fun firebaseIsFollowedAndRenewedUntilTheBrokerCloses() {
        val auth = FakeFirebase(service)
        brokerFor(auth).use { broker ->
            assertEquals(token to "alice", broker.ask() to broker.account)
            assertNull(loginScreens.poll())
            // Firebase does this itself when it finds that a login has ended.
            auth.uid = null
            loginScreens.next()
            eventually { broker.account == null }
            assertEquals(1, auth.listenerCount)
        }
        eventually { auth.listenerCount == 0 }
    }

    @Test
    fun aRevokedFirebaseLoginShowsTheLoginScreenAndANewOneWorks() {
        val auth = FakeFirebase(service)
        service.fault = FirebaseAuthInvalidUserException("ERROR_USER_TOKEN_EXPIRED", "SECRET")
        brokerFor(auth).use { broker ->
            assertFails<FleetTokenException.Unauthorized>("login has ended") { broker.ask() }
            loginScreens.next()
            service.fault = null
            auth.uid = null
            eventually { broker.account == null }
            auth.uid = "alice"
            eventually { broker.account == "alice" }
            assertEquals(token, broker.ask())
        }
    }

    @Test
    fun firebaseWithNoNetworkIsUnavailable() {
        service.fault = FirebaseNetworkException("SECRET")
        brokerFor(FakeFirebase(service)).use { broker ->
            assertFails<FleetTokenException.Unavailable>("Firebase could not be reached") { broker.ask() }
        }
        assertNull(loginScreens.poll())
    }

    @Test
    fun auth0IsFollowedAndRenewed() {
        val session = Auth0Session(FakeAuth0(service))
        brokerFor(session).use { broker ->
            assertEquals(token to "alice", broker.ask() to broker.account)
            session.loggedOut()
            eventually { broker.account == null }
            assertThrows(FleetTokenException.SignedOut::class.java) { broker.ask() }
            session.loggedIn(Credentials("stale", UserProfile("bob")))
            eventually { broker.account == "bob" }
        }
    }

    @Test
    fun aRevokedAuth0LoginShowsTheLoginScreenAndANewOneWorks() {
        val session = Auth0Session(FakeAuth0(service))
        service.fault = auth0Error("invalid_grant")
        brokerFor(session).use { broker ->
            assertFails<FleetTokenException.Unauthorized>("login has ended") { broker.ask() }
            loginScreens.next()
            service.fault = null
            session.loggedIn(Credentials("stale", UserProfile("alice")))
            eventually { "hint:" in broker.report() }
            assertEquals(token, broker.ask())
        }
    }

    @Test
    fun auth0CredentialsThatCannotBeReadShowTheLoginScreen() {
        val manager = FakeAuth0(service).apply { clearCredentials() }
        brokerFor(Auth0Session(manager)).use { loginScreens.next() }
    }

    @Test
    fun auth0WithNoNetworkOrInAnOutageIsUnavailable() {
        for (fault in listOf(auth0Error("unknown", UnknownHostException("SECRET")), auth0Error("server_error"))) {
            service.fault = fault
            brokerFor(Auth0Session(FakeAuth0(service))).use { broker ->
                assertFails<FleetTokenException.Unavailable>("CredentialsManagerException") { broker.ask() }
            }
        }
        assertNull(loginScreens.poll())
    }
}
