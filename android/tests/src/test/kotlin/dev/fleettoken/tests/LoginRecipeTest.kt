package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.sample.Auth0Session
import dev.fleettoken.sample.FirebaseSession
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.yield
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Test
import java.time.Duration
import java.util.concurrent.CountDownLatch

/** The manual's recipes, against stand-ins for Firebase Auth and Auth0. [DayTest] has their ordinary day. */
class LoginRecipeTest : GuidedAppTest() {
    private val firebase: FakeFirebase = FakeFirebase(service, main)
    private val auth0: FakeAuth0 = FakeAuth0(service)

    /** Alice is logged in, and her session is stale. */
    private fun launchWithFirebase(): FleetTokenBroker {
        firebase.signIn("alice")
        service.expire("alice")
        return launchApp(FirebaseSession(firebase))
    }

    private fun launchWithAuth0(): Auth0Session {
        auth0.saved = auth0.logIn("alice")
        service.expire("alice")
        return Auth0Session(auth0).also(::launchApp)
    }

    @Test
    fun firebaseIsRenewed() {
        launchWithFirebase()
        assertEquals("alice", owners[sdkAsks("trip")])
    }

    @Test
    fun firebaseWithNoIdTokenSendsNothing() {
        firebase.givesNoToken = true
        launchWithFirebase()
        assertFails<FleetTokenException.Unavailable>("IllegalStateException") { sdkAsks("trip") }
        assertEquals(0, requests.size)
    }

    @Test
    fun firebaseWithNoNetworkIsUnavailable() {
        val broker = launchWithFirebase()
        service.isOffline = true
        assertFails<FleetTokenException.Unavailable>("Firebase could not be reached") { sdkAsks("trip") }
        assertFalse(broker.loginEnded.value)
    }

    @Test
    fun auth0IsRenewedAndItsKeystoreIsNotUsedAtEachCall() {
        launchWithAuth0()
        repeat(5) { assertEquals("alice", owners[sdkAsks("trip")]) }
        assertEquals(1, auth0.decryptions.get())
    }

    @Test
    fun anAuth0RenewalThatIsUnderWayUndoesNeitherALogoutNorTheNextLogin(): Unit = runBlocking {
        for (next in listOf(null, "bob")) {
            val (isRenewing, mayEnd) = List(2) { CountDownLatch(1) }
            service.duringRenewal = { isRenewing.countDown().also { mayEnd.await() } }
            val session = Auth0Session(auth0).apply { save(auth0.logIn("alice")) }
            val renewal = launch(start = CoroutineStart.UNDISPATCHED) { session.token(renew = true) }
            isRenewing.await()
            // The broker cancels a callback that it no longer needs, and Auth0 goes on.
            renewal.cancel()
            yield()
            val change = launch(start = CoroutineStart.UNDISPATCHED) { session.save(next?.let(auth0::logIn)) }
            mayEnd.countDown()
            change.join()
            // This goes through Auth0's thread, behind the renewal.
            assertEquals(next, runCatching { session.token(renew = false) }.getOrNull()?.let(service::userOf))
            assertEquals(next, session.userId)
        }
    }

    @Test
    fun auth0WhoseKeystoreIsBusyAtTheLaunchNamesItsUserOnceItAnswers() {
        auth0.isKeystoreBusy = true
        val session = launchWithAuth0()
        assertFails<FleetTokenException.SignedOut>("") { sdkAsks("trip") }
        assertTrue(session.isLoggedIn.value)
        auth0.isKeystoreBusy = false
        assertEquals("alice", owners[sdkAsks("trip")])
    }

    @Test
    fun anAuth0LoginThatHasEndedIsLoggedOutByItsOwnSession() {
        listOf<FakeAuth0.() -> Unit>(
            { refusal = "invalid_grant" },
            { refusal = "mfa_required" },
            { isSessionExpired = true },
            { clearCredentials() },
        ).forEach { end ->
            auth0.isSessionExpired = false
            val session = launchWithAuth0()
            assertEquals("alice", session.userId)
            auth0.end()
            assertThrows(FleetTokenException::class.java) { sdkAsks("trip") }
            assertEquals(Triple(false, null, null), Triple(session.isLoggedIn.value, session.userId, auth0.saved))
        }
    }

    @Test
    fun aStray401LogsOutNoAuth0UserWhoHasNoRefreshToken() {
        auth0.hasRefreshToken = false
        auth0.saved = auth0.logIn("alice")
        val session = Auth0Session(auth0).also(::launchApp)
        isRefusingAll = true
        assertThrows(FleetTokenException::class.java) { sdkAsks("trip") }
        isRefusingAll = false
        clock.advance(Duration.ofMinutes(1))
        assertEquals("alice" to true, owners[sdkAsks("trip")] to session.isLoggedIn.value)
    }

    @Test
    fun auth0WithNoNetworkOrInAnOutageIsUnavailable() {
        for (code in listOf(null, "server_error", "too_many_requests")) {
            val session = launchWithAuth0()
            auth0.refusal = code
            service.isOffline = true
            assertFails<FleetTokenException.Unavailable>("CredentialsManagerException") { sdkAsks("trip") }
            assertTrue(session.isLoggedIn.value)
        }
    }
}
