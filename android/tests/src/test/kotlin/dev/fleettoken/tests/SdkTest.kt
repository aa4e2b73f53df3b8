package dev.fleettoken.tests

import dev.fleettoken.ConsumerTokenFactory
import dev.fleettoken.DeliveryDriverTokenFactory
import dev.fleettoken.DriverTokenFactory
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import dev.fleettoken.testing.FakeFleetTokenProvider
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Test

class SdkTest : AndroidTest() {
    @Test
    fun eachFactoryServesTheContextsId() {
        val broker = broker()
        assertTrue(
            Provider.accepts(DriverTokenFactory(broker, "x").getToken(driverContext("van", "job")), "vehicles/van"),
        )
        assertTrue(Provider.accepts(ConsumerTokenFactory(broker, "x").getToken(consumerContext("trip")), "trips/trip"))
        val delivery = DeliveryDriverTokenFactory(broker).getToken(driverContext("truck", "job"))
        assertTrue(Provider.accepts(delivery, "deliveryVehicles/truck") && Provider.accepts(delivery, "tasks/job"))
    }

    @Test
    fun withNoIdInTheContextTheAppsIsUsed() {
        val factory = DeliveryDriverTokenFactory(broker(), "truck")
        val tokens = listOf(null, driverContext(null), driverContext("", "")).map(factory::getToken)
        assertTrue(Provider.accepts(tokens.distinct().single(), "deliveryVehicles/truck"))
    }

    @Test
    fun withNoIdAtAllTheMessageSaysWhatToSet() {
        val broker = broker()
        assertFails<FleetTokenException.Invalid>("vehicleId") { DriverTokenFactory(broker).getToken(driverContext("")) }
        val factory = ConsumerTokenFactory(broker)
        assertFails<FleetTokenException.Invalid>("tripId") { factory.getToken(consumerContext(null)) }
        factory.tripId = "trip"
        assertTrue(Provider.accepts(factory.getToken(null), "trips/trip"))
    }

    @Test
    fun aThousandLocationUpdatesCostOneRequest() {
        val (factory, before) = DriverTokenFactory(broker()) to Provider.requests
        repeat(1000) { factory.getToken(driverContext("van")) }
        assertEquals(before + 1, Provider.requests)
    }

    @Test
    fun eachFactoryTakesTheFake() {
        val fake = FakeFleetTokenProvider()
        assertEquals("fake-token-1", DriverTokenFactory(fake).getToken(driverContext("van")))
        assertEquals("fake-token-2", DeliveryDriverTokenFactory(fake).getToken(driverContext("truck", "job")))
        assertEquals("fake-token-3", ConsumerTokenFactory(fake).getToken(consumerContext("trip")))
        assertFails<FleetTokenException.Invalid>("tripId") { ConsumerTokenFactory(fake).getToken(null) }
        assertEquals(listOf(van, TokenScope.deliveryDriver("truck", "job"), TokenScope.consumer("trip")), fake.requests)
    }
}
