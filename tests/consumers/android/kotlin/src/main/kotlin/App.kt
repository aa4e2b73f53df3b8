package example

import android.app.Application
import android.util.Log
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.TokenScope
import kotlin.concurrent.thread

/** What every app does with the library: it names its user, sends a header, asks for a token and signs out. */
class App : Application() {
    override fun onCreate() {
        super.onCreate()
        val broker = FleetTokenBroker(this, "https://api.example.com/token/{role}/{id}") {
            account { "user-42" }
            headers { renew -> mapOf("X-Renewed" to "$renew") }
        }
        thread {
            Log.i("App", "The token has ${broker.tokenBlocking(TokenScope.driver("van")).value.length} characters.")
            broker.signOutNow()
        }
    }
}
