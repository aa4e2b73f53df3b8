package dev.fleettoken.tests

import dev.fleettoken.FleetToken
import dev.fleettoken.FleetTokenCallCredentials
import dev.fleettoken.FleetTokenClientInterceptor
import dev.fleettoken.FleetTokenException
import dev.fleettoken.FleetTokenProvider
import dev.fleettoken.TokenReply
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenSource
import dev.fleettoken.testing.FakeFleetTokenProvider
import io.grpc.CallOptions
import io.grpc.ClientCall
import io.grpc.ClientInterceptors
import io.grpc.InsecureServerCredentials
import io.grpc.ManagedChannel
import io.grpc.Metadata
import io.grpc.MethodDescriptor
import io.grpc.Server
import io.grpc.ServerCall
import io.grpc.ServerServiceDefinition
import io.grpc.Status
import io.grpc.TlsChannelCredentials
import io.grpc.TlsServerCredentials
import io.grpc.okhttp.OkHttpChannelBuilder
import io.grpc.okhttp.OkHttpServerBuilder
import io.grpc.stub.ClientCalls
import kotlinx.coroutines.CompletableDeferred
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import org.junit.After
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Test
import java.io.InputStream
import java.net.InetSocketAddress
import java.util.concurrent.ConcurrentLinkedQueue
import java.util.concurrent.ExecutionException
import java.util.concurrent.Future
import java.util.concurrent.TimeUnit

/** What both gRPC adapters do. Each channel goes to a server on loopback, whatever its authority. */
abstract class GrpcTest : AndroidTest() {
    private val text = object : MethodDescriptor.Marshaller<String> {
        override fun stream(value: String) = value.byteInputStream()

        override fun parse(stream: InputStream) = stream.readBytes().decodeToString()
    }
    protected val method: MethodDescriptor<String, String> = MethodDescriptor.newBuilder(text, text)
        .setType(MethodDescriptor.MethodType.UNARY).setFullMethodName("t/Echo").build()

    /** The authorization of each call that has reached the server, which also answers with it. */
    protected val received = ConcurrentLinkedQueue<String>()

    /** Runs on the server, and says how a call ends. */
    @Volatile protected var verdict: () -> Status = { Status.OK }

    private val service = ServerServiceDefinition.builder("t").addMethod(method) { call, headers ->
        val authorization = "${headers[Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER)]}"
        received += authorization
        call.sendHeaders(Metadata())
        call.sendMessage(authorization)
        call.close(verdict(), Metadata())
        object : ServerCall.Listener<String>() {}
    }.build()
    private val servers = mutableListOf<Server>()
    private val channels = mutableListOf<ManagedChannel>()

    @After
    fun stopServers() {
        channels.forEach(ManagedChannel::shutdownNow)
        servers.forEach(Server::shutdownNow)
    }

    /** Makes a call that goes through the adapter under test. */
    protected abstract fun ManagedChannel.call(
        tokens: FleetTokenProvider,
        scope: () -> TokenScope? = { van },
    ): ClientCall<String, String>

    private fun serve(server: OkHttpServerBuilder) = server.addService(service).build().start().also(servers::add).port

    protected fun plaintext(authority: String = "127.0.0.1:1"): ManagedChannel {
        val port = serve(OkHttpServerBuilder.forPort(loopback, InsecureServerCredentials.create()))
        return OkHttpChannelBuilder.forAddress("127.0.0.1", port).usePlaintext().overrideAuthority(authority)
            .build().also(channels::add)
    }

    private fun encrypted(host: String): ManagedChannel {
        val leaf = HeldCertificate.Builder().addSubjectAlternativeName(host).build()
        val tls = HandshakeCertificates.Builder().heldCertificate(leaf).addTrustedCertificate(leaf.certificate).build()
        val keys = TlsServerCredentials.newBuilder().keyManager(tls.keyManager).build()
        val trust = TlsChannelCredentials.newBuilder().trustManager(tls.trustManager).build()
        return OkHttpChannelBuilder.forAddress("127.0.0.1", serve(OkHttpServerBuilder.forPort(loopback, keys)), trust)
            .overrideAuthority(host).build().also(channels::add)
    }

    private val loopback get() = InetSocketAddress("127.0.0.1", 0)

    private fun ClientCall<String, String>.send(): Future<String> = ClientCalls.futureUnaryCall(this, "")

    protected fun ClientCall<String, String>.echo(): String = send().get(PATIENCE_SECONDS, TimeUnit.SECONDS)

    protected fun ClientCall<String, String>.failure(): Status =
        Status.fromThrowable(assertThrows(ExecutionException::class.java) { echo() })

    @Test
    fun theCallCarriesTheTokenColdOrCached() {
        val (broker, channel) = broker() to plaintext()
        val sent = List(3) { channel.call(broker).echo() }.distinct().single()
        assertTrue(sent.startsWith("Bearer ") && Provider.accepts(sent.removePrefix("Bearer "), "vehicles/van"))
    }

    @Test
    fun noThreadWaitsForTheToken() {
        val channel = plaintext().also { it.call(FakeFleetTokenProvider()).echo() }
        val token = CompletableDeferred<String>()
        // The channel has connected, so gRPC asks for the token on this thread.
        val reply = channel.call(broker(TokenSource { TokenReply.token(token.await()) })).send()
        assertFalse(reply.isDone)
        token.complete(clock.token(van))
        assertTrue(reply.get(PATIENCE_SECONDS, TimeUnit.SECONDS).startsWith("Bearer ey"))
    }

    @Test
    fun theScopeIsAskedForAtEachCallAndWithNoneTheCallFails() {
        val (broker, channel) = broker() to plaintext()
        val vehicles = ArrayDeque(listOf("van", "truck", null))
        fun call() = channel.call(broker) { vehicles.removeFirst()?.let(TokenScope::driver) }
        listOf("van", "truck").forEach {
            assertTrue(Provider.accepts(call().echo().removePrefix("Bearer "), "vehicles/$it"))
        }
        listOf("no scope", "NoSuchElementException").forEach { says ->
            val status = call().failure()
            assertTrue("$status", status.code == Status.Code.UNAUTHENTICATED && says in status.description!!)
        }
    }

    @Test
    fun aPlaintextChannelCarriesATokenOnlyToLoopbackAndToAllowedHosts() {
        val broker = broker { allowCleartext("staging.example") }
        val bearer = broker.tokenBlocking(van).bearer
        val status = plaintext("fleet.example:80").call(broker).failure()
        assertTrue("$status", status.code == Status.Code.UNAUTHENTICATED && "cleartext" in status.description!!)
        assertEquals(0, received.size)
        // Fleet Engine never saw the token, so it is kept.
        listOf("localhost", "[::1]:8080", "staging.example:8080").forEach {
            assertEquals(it, bearer, plaintext(it).call(broker).echo())
        }
    }

    @Test
    fun anEncryptedChannelCarriesTheFakesTokenToAnyHost() {
        assertEquals("Bearer fake-token-1", encrypted("fleet.example").call(FakeFleetTokenProvider()).echo())
    }

    @Test
    fun withNoTokenTheStatusSaysWhetherToRetry() {
        mapOf(403 to Status.Code.UNAUTHENTICATED, 503 to Status.Code.UNAVAILABLE).forEach { (http, code) ->
            Provider.order("""{"status":$http,"retryAfterSeconds":60}""")
            val status = plaintext().call(broker()).failure()
            assertEquals(code to http, status.code to (status.cause as FleetTokenException).httpStatus)
        }
        assertEquals(0, received.size)
    }

    @Test
    fun aProviderThatThrowsSomethingElseFailsTheCallAndItsTextIsWithheld() {
        val broken = object : FleetTokenProvider by FakeFleetTokenProvider() {
            override suspend fun token(scope: TokenScope): FleetToken = error("SECRET")
        }
        val status = plaintext().call(broken).failure()
        assertTrue("$status", "IllegalStateException" in status.description!! && "SECRET" !in "$status")
    }
}

class GrpcCredentialsTest : GrpcTest() {
    override fun ManagedChannel.call(tokens: FleetTokenProvider, scope: () -> TokenScope?): ClientCall<String, String> =
        newCall(method, CallOptions.DEFAULT.withCallCredentials(FleetTokenCallCredentials(tokens) { scope() }))
}

class GrpcClientTest : GrpcTest() {
    override fun ManagedChannel.call(tokens: FleetTokenProvider, scope: () -> TokenScope?): ClientCall<String, String> =
        ClientInterceptors.intercept(this, FleetTokenClientInterceptor(tokens) { scope() })
            .newCall(method, CallOptions.DEFAULT)

    @Test
    fun onlyUnauthenticatedCostsTheToken() {
        val (broker, channel) = broker() to plaintext()
        for (status in listOf(Status.PERMISSION_DENIED, Status.UNAVAILABLE, Status.UNAUTHENTICATED)) {
            verdict = { status }
            assertEquals(status.code, channel.call(broker).failure().code)
        }
        val rejected = received.distinct().single()
        verdict = { Status.OK }
        assertNotEquals(rejected, channel.call(broker).echo())
    }

    @Test
    fun aLateRejectionLeavesTheNewerTokenAlone() {
        val tokens = FakeFleetTokenProvider()
        verdict = {
            tokens.invalidateToken("fake-token-1")
            tokens.tokenBlocking(van)
            Status.UNAUTHENTICATED
        }
        plaintext().call(tokens).failure()
        assertEquals(List(2) { "fake-token-1" }, tokens.invalidated)
        assertEquals("fake-token-2", tokens.tokenBlocking(van).value)
    }

    @Test
    fun aCallThatIsSentLateDoesNotTakeTheNextUsersToken() {
        val broker = broker()
        val alices = broker.tokenBlocking(van).bearer
        val call = plaintext().call(broker)
        broker.signIn("bob")
        assertEquals(alices, call.echo())
    }
}
