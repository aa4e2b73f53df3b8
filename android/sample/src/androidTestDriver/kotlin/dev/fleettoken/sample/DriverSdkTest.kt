package dev.fleettoken.sample

import androidx.test.platform.app.InstrumentationRegistry
import com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.AuthTokenContext
import dev.fleettoken.DriverTokenFactory
import org.junit.Assert.assertEquals
import org.junit.Test

/** With Google's own classes, which shows that the stand-ins that the library was compiled against have their shape. */
class DriverSdkTest {
    private val app = InstrumentationRegistry.getInstrumentation().targetContext.applicationContext as DriverApp

    @Test
    fun theSdksContextNamesTheVehicle() {
        app.session.logIn("tester")
        val token = DriverTokenFactory(app.broker).getToken(AuthTokenContext.builder().setVehicleId(VEHICLE).build())
        assertEquals(app.broker.tokenBlocking(app.tokenScope).value, token)
    }
}
