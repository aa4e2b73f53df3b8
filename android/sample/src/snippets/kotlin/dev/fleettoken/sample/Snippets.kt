package dev.fleettoken.sample

import android.app.Application
import com.google.android.libraries.mapsplatform.transportation.consumer.ConsumerApi
import com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.DriverContext
import dev.fleettoken.ConsumerTokenFactory
import dev.fleettoken.DriverTokenFactory
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenCallCredentials
import dev.fleettoken.FleetTokenException
import dev.fleettoken.FleetTokenInterceptor
import dev.fleettoken.TokenScope
import io.grpc.CallCredentials
import kotlinx.coroutines.flow.Flow
import okhttp3.OkHttpClient
import javax.net.ssl.KeyManager
import javax.net.ssl.SSLContext
import javax.net.ssl.X509TrustManager

/** The manual's Kotlin, here so that it is compiled. The build fails if the two differ. */
abstract class Snippets(private val app: Application, private val session: Session) {
    interface Session {
        val userId: Flow<String?>

        suspend fun token(renew: Boolean): String
    }

    class Shift(var vehicleId: String)

    class LoginRevokedException : Exception()

    abstract fun showLogin()

    abstract fun send(authorization: String)

    fun readme() {
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            follow(session.userId)
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
        }
        DriverContext.builder(app).setAuthTokenFactory(DriverTokenFactory(broker))
    }

    fun driver() {
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            follow(session.userId)
            headers { renew ->
                try {
                    mapOf("Authorization" to "Bearer ${session.token(renew)}")
                } catch (_: LoginRevokedException) {
                    throw FleetTokenException.Unauthorized("the login has ended")
                }
            }
            listener { if (it.error is FleetTokenException.Unauthorized) showLogin() }
        }
        val factory = DriverTokenFactory(broker)
        DriverContext.builder(app).setAuthTokenFactory(factory)
    }

    fun withoutAFlow(broker: FleetTokenBroker, userId: String?) {
        if (userId.isNullOrEmpty()) broker.signOutNow() else broker.signIn(userId)
    }

    fun consumer(broker: FleetTokenBroker, providerId: String) {
        val factory = ConsumerTokenFactory(broker)
        ConsumerApi.initialize(app, providerId, factory)
    }

    suspend fun call(broker: FleetTokenBroker, vehicleId: String) {
        try {
            send(broker.token(TokenScope.driver(vehicleId)).bearer)
        } catch (error: FleetTokenException.Unauthorized) {
            showLogin()
        }
    }

    fun direct(broker: FleetTokenBroker, shift: Shift): Pair<OkHttpClient, CallCredentials> {
        val hosts = setOf("fleetengine.googleapis.com")
        val interceptor = FleetTokenInterceptor(broker, hosts) { TokenScope.driver(shift.vehicleId) }
        val client = OkHttpClient.Builder().addInterceptor(interceptor).build()
        val credentials = FleetTokenCallCredentials(broker) { TokenScope.driver(shift.vehicleId) }
        return client to credentials
    }

    fun firebase(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "https://europe-west1-acme.cloudfunctions.net/fleetToken") {
            body("""{"data": {"vehicleId": "{id}"}}""")
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
        }
        return broker
    }

    fun graphQl(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "https://api.example.com/graphql") {
            val query = "mutation(\$v: ID!) { fleetToken(vehicleId: \$v) { token expiresInSeconds } }"
            body("""{"query": "$query", "variables": {"v": "{id}"}}""")
            renewOn(200)
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
        }
        return broker
    }

    fun staleSession(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            renewOn(403, 302)
            headers { renew -> mapOf("Cookie" to "sessionid=${session.token(renew)}") }
        }
        return broker
    }

    fun clientCertificate(keyManagers: Array<KeyManager>, trustManager: X509TrustManager): FleetTokenBroker {
        val tls = SSLContext.getInstance("TLS").apply { init(keyManagers, arrayOf(trustManager), null) }
        val okHttpClient = OkHttpClient.Builder().sslSocketFactory(tls.socketFactory, trustManager).build()
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") { client(okHttpClient) }
        return broker
    }

    fun emulator(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "http://10.0.2.2:8080/token/{role}/{id}") { allowCleartext("10.0.2.2") }
        return broker
    }
}
