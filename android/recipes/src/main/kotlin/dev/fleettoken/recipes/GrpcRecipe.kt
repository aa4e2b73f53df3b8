package dev.fleettoken.recipes

import com.google.api.gax.core.NoCredentialsProvider
import com.google.api.gax.grpc.InstantiatingGrpcChannelProvider
import com.google.maps.fleetengine.delivery.v1.DeliveryServiceClient
import com.google.maps.fleetengine.delivery.v1.DeliveryServiceSettings
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenCallCredentials
import dev.fleettoken.FleetTokenClientInterceptor
import dev.fleettoken.TokenScope
import io.grpc.CallCredentials
import io.grpc.Status

/** The code of docs/android-grpc.md. */
open class GrpcRecipe(private val broker: FleetTokenBroker, private val shift: Shift) {
    class Shift(@Volatile var vehicleId: String)

    /** An app imports this from `DeliveryServiceSettings`. The tests point it at loopback. */
    protected open fun defaultGrpcTransportProviderBuilder(): InstantiatingGrpcChannelProvider.Builder =
        DeliveryServiceSettings.defaultGrpcTransportProviderBuilder()

    fun client(): DeliveryServiceClient {
        val interceptor = FleetTokenClientInterceptor(broker) { TokenScope.deliveryDriver(shift.vehicleId) }
        val transport = defaultGrpcTransportProviderBuilder().setInterceptorProvider { listOf(interceptor) }.build()
        val settings = DeliveryServiceSettings.newBuilder().setCredentialsProvider(NoCredentialsProvider.create())
        val client = DeliveryServiceClient.create(settings.setTransportChannelProvider(transport).build())
        return client
    }

    fun credentials(): CallCredentials = FleetTokenCallCredentials(broker) { TokenScope.driver(shift.vehicleId) }

    fun onError(error: Throwable, scope: TokenScope) {
        if (Status.fromThrowable(error).code == Status.Code.UNAUTHENTICATED) broker.invalidateScope(scope)
    }
}
