package dev.fleettoken.sample

import androidx.test.platform.app.InstrumentationRegistry
import org.junit.Assert.assertEquals
import org.junit.Test

/** With Google's own interface, which shows that the stand-in that the library was compiled against has its shape. */
class ConsumerSdkTest {
    private val app = InstrumentationRegistry.getInstrumentation().targetContext.applicationContext as ConsumerApp

    @Test
    fun theSdksInterfaceGetsTheTripsToken() {
        app.session.logIn("tester")
        assertEquals(app.broker.tokenBlocking(app.tokenScope).value, app.tokenFactory.getToken(null))
    }
}
