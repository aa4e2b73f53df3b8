package dev.fleettoken.sample

import android.app.Application
import com.google.android.libraries.mapsplatform.transportation.consumer.ConsumerApi
import com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.DriverContext
import dev.fleettoken.ConsumerTokenFactory
import dev.fleettoken.DriverTokenFactory
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenInterceptor
import dev.fleettoken.TokenScope
import okhttp3.OkHttpClient

interface Session {
    val userId: String?

    /** When the login is over, this logs the user out and throws. */
    suspend fun token(renew: Boolean): String
}

/** The Kotlin of the README and of the Android guide, here so that it is compiled and the tests can run it. */
class Guide(private val app: Application, private val session: Session, brokers: Brokers) : Brokers by brokers {
    class Shift(var vehicleId: String)

    private val providerId: String = "example-project"

    val broker: FleetTokenBroker by lazy { makeBroker() }

    private fun makeBroker(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            account { session.userId }
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
        }
        ConsumerApi.initialize(app, providerId, ConsumerTokenFactory(broker))
        return broker
    }

    fun startDriverSdk() {
        DriverContext.builder(app).setAuthTokenFactory(DriverTokenFactory(broker))
    }

    fun fleetEngineClient(shift: Shift): OkHttpClient {
        val hosts = setOf("fleetengine.googleapis.com")
        val interceptor = FleetTokenInterceptor(broker, hosts) { TokenScope.driver(shift.vehicleId) }
        val client = OkHttpClient.Builder().addInterceptor(interceptor).build()
        return client
    }
}
