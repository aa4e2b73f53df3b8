package dev.fleettoken.sample

import androidx.test.platform.app.InstrumentationRegistry
import com.google.android.libraries.mapsplatform.transportation.consumer.auth.AuthTokenContext
import dev.fleettoken.ConsumerTokenFactory
import org.junit.Assert.assertEquals
import org.junit.Test

/** With Google's own classes, which shows that the stand-ins that the library was compiled against have their shape. */
class ConsumerSdkTest {
    private val app = InstrumentationRegistry.getInstrumentation().targetContext.applicationContext as ConsumerApp

    @Test
    fun theSdksContextNamesTheTrip() {
        app.session.logIn("tester")
        val token = ConsumerTokenFactory(app.broker).getToken(AuthTokenContext.builder().setTripId(TRIP).build())
        assertEquals(app.broker.tokenBlocking(app.tokenScope).value, token)
    }
}
