package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenCallCredentials
import dev.fleettoken.TokenScope
import io.grpc.CallOptions
import io.grpc.InsecureServerCredentials
import io.grpc.Metadata
import io.grpc.MethodDescriptor
import io.grpc.ServerCall
import io.grpc.ServerServiceDefinition
import io.grpc.Status
import io.grpc.StatusRuntimeException
import io.grpc.okhttp.OkHttpChannelBuilder
import io.grpc.okhttp.OkHttpServerBuilder
import io.grpc.stub.ClientCalls
import org.junit.Assert.assertEquals
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Test
import java.io.InputStream
import java.net.InetSocketAddress

class GrpcTest : AndroidTest() {
    private val text = object : MethodDescriptor.Marshaller<String> {
        override fun stream(value: String) = value.byteInputStream()

        override fun parse(stream: InputStream) = stream.readBytes().decodeToString()
    }
    private val method =
        MethodDescriptor.newBuilder(
            text,
            text,
        ).setType(MethodDescriptor.MethodType.UNARY).setFullMethodName("t/Echo").build()

    private fun echo(broker: FleetTokenBroker) = echo(FleetTokenCallCredentials(broker, van))

    /** Calls a server that answers with the authorization it was sent. */
    private fun echo(credentials: FleetTokenCallCredentials): String {
        val service = ServerServiceDefinition.builder("t").addMethod(method) { call, headers ->
            call.sendHeaders(Metadata())
            call.sendMessage(headers[Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER)])
            call.close(Status.OK, Metadata())
            object : ServerCall.Listener<String>() {}
        }
        val server = OkHttpServerBuilder.forPort(InetSocketAddress("127.0.0.1", 0), InsecureServerCredentials.create())
            .addService(service.build()).build().start()
        val channel = OkHttpChannelBuilder.forAddress("127.0.0.1", server.port).usePlaintext().build()
        try {
            val options = CallOptions.DEFAULT.withCallCredentials(credentials)
            return ClientCalls.blockingUnaryCall(channel, method, options, "")
        } finally {
            channel.shutdownNow()
            server.shutdownNow()
        }
    }

    @Test
    fun theCallCarriesTheTokenColdOrCached() {
        val broker = broker()
        val sent = List(3) { echo(broker) }.distinct().single()
        assertTrue(sent.startsWith("Bearer ") && Provider.accepts(sent.removePrefix("Bearer "), "vehicles/van"))
    }

    @Test
    fun theScopeIsAskedForAtEachCallAndWithNoneTheCallFails() {
        val vehicles = ArrayDeque(listOf("van", "truck", null))
        val credentials = FleetTokenCallCredentials(broker()) { vehicles.removeFirst()?.let(TokenScope::driver) }
        listOf("van", "truck").forEach {
            assertTrue(Provider.accepts(echo(credentials).removePrefix("Bearer "), "vehicles/$it"))
        }
        listOf("no scope", "NoSuchElementException").forEach { says ->
            val status = assertThrows(StatusRuntimeException::class.java) { echo(credentials) }.status
            assertTrue("$status", status.code == Status.Code.UNAUTHENTICATED && says in status.description!!)
        }
    }

    @Test
    fun withNoTokenTheStatusSaysWhetherToRetry() {
        mapOf(403 to Status.Code.UNAUTHENTICATED, 503 to Status.Code.UNAVAILABLE).forEach { (http, code) ->
            Provider.order("""{"status":$http,"retryAfterSeconds":60}""")
            assertEquals(code, assertThrows(StatusRuntimeException::class.java) { echo(broker()) }.status.code)
        }
    }
}
