package dev.fleettoken.sample

import android.app.Application
import dev.fleettoken.FleetTokenBroker
import okhttp3.OkHttpClient
import javax.net.ssl.KeyManager
import javax.net.ssl.SSLContext
import javax.net.ssl.X509TrustManager

/** The manual's Kotlin for each kind of backend, here so that it is compiled and the tests can run it. */
class Snippets(private val app: Application, private val session: Session, brokers: Brokers) : Brokers by brokers {
    fun firebase(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "https://europe-west1-acme.cloudfunctions.net/fleetToken") {
            body("""{"data": {"vehicleId": "{id}"}}""")
            account { session.userId }
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
        }
        return broker
    }

    fun graphQl(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "https://api.example.com/graphql") {
            val query = "mutation(\$v: ID!) { fleetToken(vehicleId: \$v) { token expiresInSeconds } }"
            body("""{"query": "$query", "variables": {"v": "{id}"}}""")
            renewOn(200)
            account { session.userId }
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
        }
        return broker
    }

    fun staleSession(): FleetTokenBroker {
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            renewOn(403, 302)
            account { session.userId }
            headers { renew -> mapOf("Cookie" to "sessionid=${session.token(renew)}") }
        }
        return broker
    }

    fun clientCertificate(keyManagers: Array<KeyManager>, trustManager: X509TrustManager): FleetTokenBroker {
        val tls = SSLContext.getInstance("TLS").apply { init(keyManagers, arrayOf(trustManager), null) }
        val okHttpClient = OkHttpClient.Builder().sslSocketFactory(tls.socketFactory, trustManager).build()
        val broker = FleetTokenBroker(app, "https://api.example.com/token/{role}/{id}") {
            client(okHttpClient)
            account { session.userId }
        }
        return broker
    }
}
