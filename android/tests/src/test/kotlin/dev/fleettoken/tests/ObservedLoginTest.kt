package dev.fleettoken.tests

import com.google.android.libraries.mapsplatform.transportation.consumer.ConsumerApi
import com.google.firebase.auth.FirebaseAuth
import com.google.firebase.auth.FirebaseAuthInvalidUserException
import dev.fleettoken.ConsumerTokenFactory
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.asCoroutineDispatcher
import kotlinx.coroutines.channels.awaitClose
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.callbackFlow
import kotlinx.coroutines.flow.combine
import kotlinx.coroutines.flow.distinctUntilChanged
import kotlinx.coroutines.launch
import kotlinx.coroutines.tasks.await
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertThrows
import org.junit.Test

private class ObservedSession(private val auth: FirebaseAuth) {
    val userId: String? get() = auth.currentUser?.uid
    val changes: Flow<String?> = callbackFlow {
        val listener = FirebaseAuth.AuthStateListener { trySend(userId) }
        auth.addAuthStateListener(listener)
        awaitClose { auth.removeAuthStateListener(listener) }
    }

    suspend fun tokenOrNull(renew: Boolean): String? = try {
        auth.currentUser?.run { getIdToken(renew).await().token ?: error("Firebase gave no ID token") }
    } catch (_: FirebaseAuthInvalidUserException) {
        null
    }
}

/**
 * Apps that show their login on `loginEnded`, and call `signIn`, `follow` and `release`. Apps have copied this code
 * from released manuals, so it must go on working as it is written.
 */
class ObservedLoginTest : GuidedAppTest() {
    private val firebase: FakeFirebase = FakeFirebase(service, main).apply { signIn("alice") }
    private val session: ObservedSession = ObservedSession(firebase)
    private val uiScope: CoroutineScope = CoroutineScope(main.asCoroutineDispatcher())
    private val providerId: String = "example-project"
    private var shown: Int = 0

    private fun showLogin() {
        shown++
    }

    private fun loginScreens(): Int = runMainThread().run { shown }

    private fun revokeAndSeeTheLogin() {
        assertEquals(0, loginScreens())
        service.revoke("alice")
        assertThrows(FleetTokenException::class.java) { sdkAsks("next") }
        eventually { loginScreens() == 1 }
    }

    @Test
    fun theReadmesCodeShowsTheLoginOfAUserWhomFirebaseSignsOutByItself() {
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            account { session.userId }
            headers { renew ->
                val login = session.tokenOrNull(renew) ?: throw FleetTokenException.Unauthorized("the login has ended")
                mapOf("Authorization" to "Bearer $login")
            }
        }
        ConsumerApi.initialize(app, providerId, ConsumerTokenFactory(broker))
        uiScope.launch { broker.loginEnded.collect { if (it) showLogin() } }
        fun onLoggedIn(userId: String) = broker.signIn(userId)
        fun onTripEnded(tripId: String) = broker.release(TokenScope.consumer(tripId))

        sdkAsks("trip")
        onTripEnded("trip")
        assertEquals(0, broker.status().size)

        // The broker sees that nobody is logged in before the callback can say why.
        firebase.afterSigningOut = { broker.retryNow().also { eventually { broker.status().isEmpty() } } }
        revokeAndSeeTheLogin()
        firebase.signIn("alice")
        onLoggedIn("alice")
        assertFalse(broker.loginEnded.value)
        assertEquals("alice" to 1, owners[sdkAsks("next")] to loginScreens())
    }

    @Test
    fun theGuidesCodeShowsTheLoginOnceAndErasesAtALogoutWithNoCall() {
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            account { session.userId }
            follow(session.changes)
            headers { renew ->
                val login = session.tokenOrNull(renew) ?: throw FleetTokenException.Unauthorized("the login has ended")
                mapOf("Authorization" to "Bearer $login")
            }
        }
        ConsumerApi.initialize(app, providerId, ConsumerTokenFactory(broker))
        uiScope.launch {
            combine(session.changes, broker.loginEnded) { _, hasEnded -> hasEnded || session.userId == null }
                .distinctUntilChanged()
                .collect { if (it) showLogin() }
        }

        assertEquals("alice", owners[sdkAsks("trip")])
        revokeAndSeeTheLogin()
        firebase.signIn("alice")
        broker.signIn("alice")
        assertEquals("alice" to 1, owners[sdkAsks("next")] to loginScreens())

        eventually { store.record != null }
        firebase.signOut()
        eventually { loginScreens() == 2 && store.record == null }
    }
}
