package dev.fleettoken.tests

import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import dev.fleettoken.sample.Auth0Session
import dev.fleettoken.sample.FirebaseSession
import dev.fleettoken.sample.Session
import kotlinx.coroutines.runBlocking
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertThrows
import org.junit.Test
import java.time.Duration
import java.util.concurrent.Callable
import java.util.concurrent.Executors

/** An ordinary day, through the manual's shortest code alone: the app never calls the broker. */
class DayTest : GuidedAppTest() {
    private val firebase: FakeFirebase = FakeFirebase(service, main)
    private val auth0: FakeAuth0 = FakeAuth0(service)

    private lateinit var session: Session

    @Test
    fun aDayWithFirebase(): Unit = live({ FirebaseSession(firebase) }, firebase::signIn) { firebase.isRestoring = it }

    @Test
    fun aDayWithAuth0() {
        val logIn = { user: String -> runBlocking { (session as Auth0Session).save(auth0.logIn(user)) } }
        live({ Auth0Session(auth0) }, logIn) { auth0.isKeystoreBusy = it }
    }

    private fun live(newSession: () -> Session, logIn: (String) -> Unit, setRestoring: (Boolean) -> Unit) {
        session = newSession().also(::launchApp)
        logIn("alice")
        val token = sdkAsks("home")
        assertEquals("alice", owners[token])
        eventually { store.record?.decodeToString()?.contains(token) == true }

        // The app starts again with no network, and its login is restored late.
        isOffline = true
        setRestoring(true)
        session = newSession()
        val broker = launchApp(session)
        assertFails<FleetTokenException.SignedOut>("") { sdkAsks("home") }
        setRestoring(false)
        assertEquals(token, sdkAsks("home"))
        isOffline = false

        // For a moment the backend answers 401 to everyone.
        isRefusingAll = true
        assertFalse(assertFails<FleetTokenException.Unauthorized>("401") { sdkAsks("work") }.loginEnded)
        assertEquals(Triple("alice", false, token), Triple(session.userId, broker.loginEnded.value, sdkAsks("home")))
        isRefusingAll = false
        clock.advance(Duration.ofMinutes(1))
        assertEquals("alice", owners[sdkAsks("work")])

        // The login is revoked, and the app's own session logs the user out.
        service.revoke("alice")
        clock.sleep(Duration.ofHours(1))
        assertThrows(FleetTokenException::class.java) { sdkAsks("home") }
        assertNull(session.userId)
        assertFails<FleetTokenException.SignedOut>("") { sdkAsks("home") }
        eventually { broker.loginEnded.value && store.record == null }

        logIn("alice")
        val again = sdkAsks("home")
        assertNotEquals(token, again)
        assertEquals("alice" to false, owners[again] to broker.loginEnded.value)

        logIn("bob")
        assertEquals("bob", owners[sdkAsks("home")])
    }

    /** The app releases the first, forgets the second, and is asked for the third once its token has expired. */
    @Test
    fun tripsThatEndCostOneRequestAtMostAndEndNoLogin() {
        firebase.signIn("alice")
        val broker = launchApp(FirebaseSession(firebase))
        listOf("first", "second", "third").forEach { trip ->
            repeat(2) { sdkAsks(trip) }
            endedTrips += trip
        }
        broker.release(TokenScope.consumer("first"))
        requests.clear()
        repeat(12) {
            clock.advance(Duration.ofMinutes(15))
            broker.retryNow()
            eventually { broker.status().none { it.isFetching } }
        }
        assertEquals(listOf("second", "third"), requests.sorted())
        val refusal = assertFails<FleetTokenException.Unauthorized>("403") { sdkAsks("third") }
        assertEquals(403 to false, refusal.httpStatus to broker.loginEnded.value)
    }

    @Test
    fun aThousandChangesOfUserGiveNoWrongTokenAndLoseNoCall() {
        launchApp(FirebaseSession(firebase))
        val pool = Executors.newFixedThreadPool(4)
        repeat(1000) { round ->
            val user = "user-${round % 3}"
            firebase.signIn(user)
            val calls = List(4) { pool.submit(Callable { sdkAsks("trip") }) }
            assertEquals("round $round", List(4) { user }, calls.map { owners[it.outcome()] })
        }
        pool.shutdown()
    }
}
