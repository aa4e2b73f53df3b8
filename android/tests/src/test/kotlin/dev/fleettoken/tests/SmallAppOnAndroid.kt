package dev.fleettoken.tests

import android.content.Context
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.TokenScope
import kotlinx.coroutines.runBlocking
import java.time.Duration

/** [SmallApp]'s other entry point, which gives the broker a `Context` as a real app does. */
object SmallAppOnAndroid {
    /** Returns the broker, still open, and its token. */
    @JvmStatic
    fun fetch(context: Context, url: String): List<Any> {
        val broker = FleetTokenBroker(context, url) { timeout(Duration.ofMinutes(10)) }
        broker.signIn("alice")
        return listOf(broker, runBlocking { broker.token(TokenScope.driver("van")).value })
    }
}
