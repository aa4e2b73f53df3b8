package dev.fleettoken.tests

import dev.fleettoken.FleetTokenException
import dev.fleettoken.sample.FirebaseSession
import dev.fleettoken.sample.Snippets
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.QueueDispatcher
import okhttp3.tls.HandshakeCertificates
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Before
import org.junit.Test

/** The manual's code for each kind of backend, as an app would copy it. */
class BackendRecipeTest : GuidedAppTest() {
    private val firebase: FakeFirebase = FakeFirebase(service, main).apply { signIn("alice") }
    private val snippets: Snippets get() = Snippets(app, FirebaseSession(firebase), this)
    private val token: String = clock.token(van)

    @Before
    fun scriptTheBackend() {
        backend.dispatcher = QueueDispatcher()
    }

    private fun answer(vararg bodies: String): Unit = bodies.forEach { backend.enqueue(MockResponse().setBody(it)) }

    @Test
    fun aFirebaseFunctionIsCalled() {
        answer("""{"result": {"token": "$token"}}""")
        assertEquals(token, snippets.firebase().tokenBlocking(van).value)
        assertEquals("""{"data":{"vehicleId":"van"}}""", backend.takeRequest().body.readUtf8().replace(" ", ""))
    }

    @Test
    fun graphQlRenewsAStaleSession() {
        answer("""{"errors": [{"message": "expired"}]}""", """{"data": {"fleetToken": {"token": "$token"}}}""")
        assertEquals(token, snippets.graphQl().tokenBlocking(van).value)
        assertEquals(listOf("Bearer alice/1", "Bearer alice/2"), sent("Authorization"))
    }

    @Test
    fun graphQlThatRefusesAVanLeavesTheLoginAlone() {
        repeat(2) { answer("""{"errors": [{"message": "not your van"}]}""") }
        val broker = snippets.graphQl()
        assertFalse(assertFails<FleetTokenException.Unauthorized>("200") { broker.tokenBlocking(van) }.loginEnded)
        assertEquals("alice" to false, broker.account to broker.loginEnded.value)
    }

    @Test
    fun aCookieThatIsRedirectedToTheLoginPageIsRenewed() {
        backend.enqueue(MockResponse().setResponseCode(302).setHeader("Location", "/login"))
        answer(token)
        assertEquals(token, snippets.staleSession().tokenBlocking(van).value)
        assertEquals(listOf("sessionid=alice/1", "sessionid=alice/2"), sent("Cookie"))
    }

    /** [OkHttpTest] has the handshake with a client certificate. */
    @Test
    fun theClientCertificatesRecipeGetsAToken() {
        val identity = HandshakeCertificates.Builder().addPlatformTrustedCertificates().build()
        answer(token)
        val broker = snippets.clientCertificate(arrayOf(identity.keyManager), identity.trustManager)
        assertEquals(token, broker.tokenBlocking(van).value)
    }

    private fun sent(header: String): List<String?> =
        List(backend.requestCount) { backend.takeRequest().getHeader(header) }
}
