package dev.fleettoken.tests

import android.os.UserManager
import android.security.keystore.KeyPermanentlyInvalidatedException
import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenStore
import dev.fleettoken.internal.AndroidPlatform
import dev.fleettoken.internal.KeyVault
import org.junit.Assert.assertArrayEquals
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertNotSame
import org.junit.Assert.assertNull
import org.junit.Assert.assertSame
import org.junit.Assert.assertTrue
import org.junit.Test
import org.robolectric.Shadows.shadowOf
import org.robolectric.annotation.Config
import org.robolectric.shadows.ShadowSystemClock
import java.io.File
import java.security.KeyStoreException
import java.security.ProviderException
import java.security.UnrecoverableKeyException
import java.time.Duration
import java.util.Base64
import java.util.concurrent.Callable
import java.util.concurrent.Executors
import javax.crypto.BadPaddingException
import javax.crypto.IllegalBlockSizeException
import javax.crypto.KeyGenerator
import javax.crypto.SecretKey
import javax.crypto.spec.SecretKeySpec

/** A real cipher and a real file. Only the Keystore, which Robolectric lacks, is a stand-in. */
@Config(sdk = [26, 35])
class StoreTest : AndroidTest() {
    private class Vault : KeyVault {
        @Volatile var key: SecretKey? = null

        @Volatile var fault: Exception? = null

        override fun find() = fault?.let { throw it } ?: key

        override fun create(): SecretKey = KeyGenerator.getInstance("AES").apply { init(256) }.generateKey().also {
            key = it
            fault = null
        }
    }

    private val vault = Vault()
    private val record = "a record".toByteArray()
    private val file get() = File(app.noBackupFilesDir, "fleet-token-default.bin")

    private fun store() = AndroidPlatform(app).apply { keyVault = { vault } }.store("default")

    private fun launch() = broker { store(this@StoreTest.store()) }

    private fun FleetTokenBroker.fetchAndStore() = tokenBlocking(van).value.also { token ->
        eventually { store().load()?.decodeToString()?.contains(token) == true }
        close()
    }

    private fun TokenStore.failToLoad(times: Int, pause: Duration): Unit = repeat(times) {
        assertFails<FleetTokenException.Storage>("Keystore") { load() }
        ShadowSystemClock.advanceBy(pause)
    }

    private fun lockDevice(locked: Boolean) =
        shadowOf(app.getSystemService(UserManager::class.java)).setUserUnlocked(!locked)

    @Test
    fun aTokenRestsEncryptedAndComesBackWithoutTheNetwork() {
        val token = launch().fetchAndStore()
        assertFalse("eyJ" in file.readText(Charsets.ISO_8859_1))
        Provider.order("""{"outage":true}""")
        val restarted = launch()
        assertEquals(token, restarted.tokenBlocking(van).value)
        restarted.signOutBlocking()
        assertFalse(file.exists())
    }

    @Test
    fun anEnvironmentInTheAccountKeepsAStagingTokenOutOfProduction() {
        fun launchIn(environment: String): FleetTokenBroker =
            clock.builder(Provider.template).account { "$environment/alice" }.store(store()).build()

        val staging = launchIn("staging").fetchAndStore()
        assertNotEquals(staging, launchIn("production").fetchAndStore())
    }

    @Test
    fun aFileThatABackupRestoredWithoutItsKeyIsAMiss() {
        val old = launch().fetchAndStore()
        vault.key = null
        assertNotEquals(old, launch().fetchAndStore())
    }

    @Test
    fun aFileOfFormatOneOpens() {
        vault.key = SecretKeySpec(ByteArray(32), "AES")
        file.writeBytes(Base64.getDecoder().decode("AQcHBwcHBwcHBwcHBxzo2q4LSXJGBS0/j8XckjgIlfkBBK9Bow=="))
        assertArrayEquals(record, store().load())
    }

    @Test
    fun aDamagedFileIsAMiss() {
        val store = store().apply { save(record) }
        val whole = file.readBytes()
        for (at in whole.indices) {
            file.writeBytes(whole.copyOf(at))
            assertNull(store.load())
            file.writeBytes(whole.clone().also { it[at] = (it[at].toInt() xor 4).toByte() })
            assertNull(store.load())
        }
    }

    @Test
    fun aPassingKeystoreFaultDeletesNothing() {
        val store = store().apply { save(record) }
        val key = vault.key
        for (fault in listOf(
            KeyStoreException("SECRET"),
            UnrecoverableKeyException("SECRET"),
            IllegalStateException(),
        )) {
            vault.fault = fault
            assertFails<FleetTokenException.Storage>("Keystore") { store.load() }
            assertFails<FleetTokenException.Storage>("Keystore") { store.save(ByteArray(1)) }
            vault.fault = null
            assertArrayEquals(record, store.load())
        }
        assertSame(key, vault.key)
    }

    @Test
    fun aKeystoreThatIsBusyForMinutesKeepsItsKeyHoweverOftenItIsAsked() {
        val store = store().apply { save(record) }
        vault.fault = KeyStoreException()
        store.failToLoad(45, Duration.ofSeconds(5))
        vault.fault = null
        assertArrayEquals(record, store.load())
    }

    @Test
    fun aKeyThatIsRuinedForGoodIsReplaced() {
        val lasting = listOf(
            UnrecoverableKeyException(),
            IllegalBlockSizeException(),
            BadPaddingException(),
            KeyStoreException(),
            ProviderException(),
        )
        (lasting.associateWith { 8 } + (KeyPermanentlyInvalidatedException() to 0)).forEach { (fault, tries) ->
            val store = store().apply { save(ByteArray(1)) }
            val ruined = vault.key
            vault.fault = fault
            store.failToLoad(tries, Duration.ofSeconds(30))
            assertNull(store.load())
            store.save(record)
            assertNotSame(ruined, vault.key)
            assertArrayEquals(record, store.load())
        }
    }

    @Test
    fun aKeyThatStillEncryptsButNoLongerDecryptsIsReplaced() {
        val store = store().apply { save(record) }
        val ruined = vault.key
        vault.fault = IllegalBlockSizeException()
        store.failToLoad(8, Duration.ofSeconds(30))
        assertNull(store.load())
        vault.fault = null
        store.save(record)
        assertNotSame(ruined, vault.key)
        assertArrayEquals(record, store.load())
    }

    @Test
    fun beforeTheFirstUnlockTokensComeFromMemoryAndAreSavedLater() {
        launch().fetchAndStore()
        val before = file.readBytes()
        lockDevice(true)
        val broker = launch().apply { tokenBlocking(van) }
        assertTrue("unlocked" in nextEvent(BrokerEvent.Kind.STORE_FAULT).reason)
        assertArrayEquals(before, file.readBytes())
        lockDevice(false)
        clock.advance(Duration.ofMinutes(1))
        broker.fetchAndStore()
    }

    @Test
    fun aSignOutWhileLockedIsReportedAndRetried() {
        launch().fetchAndStore()
        lockDevice(true)
        assertFails<FleetTokenException.Storage>("not erased") { launch().signOutBlocking() }
        lockDevice(false)
        clock.advance(Duration.ofMinutes(1))
        eventually { !file.exists() }
    }

    @Test
    fun twoStoresOnOneFileSeeWholeRecordsOnly() {
        val writers = List(2) { byte ->
            val store = store()
            Callable { List(30) { store.apply { save(ByteArray(20_000) { byte.toByte() }) }.load()!! } }
        }
        val pool = Executors.newFixedThreadPool(2)
        assertTrue(pool.invokeAll(writers).flatMap { it.get() }.all { it.size == 20_000 && it.distinct().size == 1 })
        pool.shutdown()
    }

    @Test
    fun twoOpenBrokersOnOneStoreAreWarnedOf() {
        fun secondWarns(first: FleetTokenBroker, second: () -> FleetTokenBroker): Boolean =
            first.apply { tokenBlocking(van) }.use { second().use { it.apply { tokenBlocking(van) }.report() } }
                .contains("another broker")

        val own = MemoryStore()
        assertTrue(secondWarns(broker { storeName("a") }) { broker { storeName("a") } })
        assertTrue(secondWarns(broker { store(own) }) { broker { store(own) } })
        assertFalse(secondWarns(broker { storeName("a") }) { broker { storeName("b") } })
        assertFalse(secondWarns(broker { store(own) }) { broker { store(MemoryStore()) } })
    }

    @Test
    fun withNoKeystoreAtAllTheDefaultStoreFailsNoCall() {
        assertTrue(Provider.accepts(broker { storeName("a/b") }.tokenBlocking(van).value, "vehicles/van"))
        assertTrue("Keystore" in nextEvent(BrokerEvent.Kind.STORE_FAULT).reason)
    }
}
