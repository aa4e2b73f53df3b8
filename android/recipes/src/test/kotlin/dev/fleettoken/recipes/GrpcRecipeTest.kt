package dev.fleettoken.recipes

import com.google.api.gax.rpc.PermissionDeniedException
import com.google.api.gax.rpc.UnauthenticatedException
import com.google.maps.fleetengine.delivery.v1.DeliveryVehicle
import com.google.maps.fleetengine.delivery.v1.GetDeliveryVehicleRequest
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenReply
import dev.fleettoken.TokenScope
import dev.fleettoken.testing.ScriptedTokenSource
import dev.fleettoken.testing.TestClock
import io.grpc.CallOptions
import io.grpc.InsecureServerCredentials
import io.grpc.Metadata
import io.grpc.MethodDescriptor
import io.grpc.ServerServiceDefinition
import io.grpc.Status
import io.grpc.StatusRuntimeException
import io.grpc.okhttp.OkHttpChannelBuilder
import io.grpc.okhttp.OkHttpServerBuilder
import io.grpc.protobuf.ProtoUtils
import io.grpc.stub.ClientCalls
import io.grpc.stub.ServerCalls
import org.junit.After
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertThrows
import org.junit.Test
import java.net.InetSocketAddress
import java.util.concurrent.ConcurrentLinkedQueue

/** Google's generated client, against a stand-in for Fleet Engine on loopback. */
class GrpcRecipeTest {
    private val getVehicle = MethodDescriptor.newBuilder(
        ProtoUtils.marshaller(GetDeliveryVehicleRequest.getDefaultInstance()),
        ProtoUtils.marshaller(DeliveryVehicle.getDefaultInstance()),
    ).setType(MethodDescriptor.MethodType.UNARY).setFullMethodName("$SERVICE/GetDeliveryVehicle").build()

    /** How the next calls end. Those after them succeed. */
    private val refusals = ConcurrentLinkedQueue<Status>()

    /** The authorization of each call so far. */
    private val received = ConcurrentLinkedQueue<String>()

    private val answer = ServerCalls.asyncUnaryCall<GetDeliveryVehicleRequest, DeliveryVehicle> { request, reply ->
        refusals.poll()?.let { return@asyncUnaryCall reply.onError(it.asException()) }
        reply.onNext(DeliveryVehicle.newBuilder().setName(request.name).build())
        reply.onCompleted()
    }
    private val service = ServerServiceDefinition.builder(SERVICE).addMethod(getVehicle) { call, headers ->
        received += "${headers.getAll(Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER))?.single()}"
        answer.startCall(call, headers)
    }.build()
    private val server = OkHttpServerBuilder
        .forPort(InetSocketAddress("127.0.0.1", 0), InsecureServerCredentials.create())
        .addService(service).build().start()

    private val clock = TestClock()
    private val backend = ScriptedTokenSource(clock)
    private val broker = clock.builder(backend).account { "alice" }.build()
    private val shift = GrpcRecipe.Shift("van")
    private val recipe = object : GrpcRecipe(broker, shift) {
        override fun defaultGrpcTransportProviderBuilder() = super.defaultGrpcTransportProviderBuilder()
            .setEndpoint("127.0.0.1:${server.port}").setChannelConfigurator { it.usePlaintext() }
    }
    private val client = recipe.client()

    @After
    fun stop() {
        client.close()
        server.shutdownNow()
        broker.close()
    }

    private fun bearer(vehicle: String) = broker.tokenBlocking(TokenScope.deliveryDriver(vehicle)).bearer

    @Test
    fun aTokenThatIsRejectedOnceIsReplacedForTheNextCall() {
        val first = bearer("van")
        refusals += Status.UNAUTHENTICATED
        assertThrows(UnauthenticatedException::class.java) { client.getDeliveryVehicle(VAN) }
        repeat(2) { assertEquals(VAN, client.getDeliveryVehicle(VAN).name) }
        val second = bearer("van")
        assertNotEquals(first, second)
        assertEquals(listOf(first, second, second) to 2, received.toList() to backend.requests.size)
    }

    @Test
    fun aRetryOfGooglesAndARefusedPermissionKeepTheToken() {
        refusals += listOf(Status.UNAVAILABLE, Status.PERMISSION_DENIED)
        assertThrows(PermissionDeniedException::class.java) { client.getDeliveryVehicle(VAN) }
        assertEquals(List(2) { bearer("van") } to 1, received.toList() to backend.requests.size)
    }

    @Test
    fun eachCallHasItsVehiclesToken() {
        client.getDeliveryVehicle(VAN)
        shift.vehicleId = "truck"
        client.getDeliveryVehicle(VAN.replace("van", "truck"))
        assertEquals(listOf(bearer("van"), bearer("truck")), received.toList())
    }

    @Test
    fun withNoTokenNothingIsSentAndTheBrokersErrorIsACause() {
        backend.enqueueReply(TokenReply(403, emptyMap(), ByteArray(0)))
        val error = assertThrows(UnauthenticatedException::class.java) { client.getDeliveryVehicle(VAN) }
        val cause = Status.fromThrowable(error).cause as FleetTokenException
        assertEquals(403 to 0, cause.httpStatus to received.size)
    }

    @Test
    fun withCredentialsTheAppDropsOnlyTheScopeThatIsCalledUnauthenticated() {
        val channel = OkHttpChannelBuilder.forAddress("127.0.0.1", server.port).usePlaintext().build()
        val options = CallOptions.DEFAULT.withCallCredentials(recipe.credentials())
        val request = GetDeliveryVehicleRequest.getDefaultInstance()
        val scopes = listOf(TokenScope.driver("van"), TokenScope.consumer("trip"))
        for ((status, isDropped) in mapOf(Status.PERMISSION_DENIED to false, Status.UNAUTHENTICATED to true)) {
            val before = scopes.associateWith { broker.tokenBlocking(it).value }
            refusals += status
            val error = assertThrows(StatusRuntimeException::class.java) {
                ClientCalls.blockingUnaryCall(channel, getVehicle, options, request)
            }
            recipe.onError(error, scopes.first())
            assertEquals(listOf(isDropped, false), before.map { broker.tokenBlocking(it.key).value != it.value })
        }
        channel.shutdownNow()
    }
}

private const val SERVICE = "maps.fleetengine.delivery.v1.DeliveryService"
private const val VAN = "providers/acme/deliveryVehicles/van"
