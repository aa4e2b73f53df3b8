package dev.fleettoken.tests

import com.sun.jna.Platform
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.ClassRule
import org.junit.Test
import java.io.File
import java.lang.reflect.InvocationTargetException
import java.util.zip.ZipFile

/** The library on class paths like an app's: shrunk, without the optional libraries, and loaded twice. */
class PackagingTest {
    companion object {
        /** One for all the tests, so that they share a run of R8. */
        @ClassRule @JvmField
        val packager = Packager()
    }

    private val nativeJars = packager.nativeJars

    private fun assertFetches(loader: ClassLoader) {
        val fetch = loader.loadClass(SmallApp::class.java.name).getMethod("fetch", String::class.java)
        assertTrue(Provider.accepts(fetch(null, Provider.template) as String, "vehicles/van"))
    }

    @Test
    fun aShrunkAppFetchesATokenWithTheShippedRulesAndNotWithout() {
        Provider.order("{}")
        val app = packager.shrunkApp
        val crash = packager.launch(app, "${Provider.url}/missing").second
        assertTrue(crash, "dev.fleettoken.FleetTokenException\$BadReply" in crash)
        for (build in nativeJars) {
            val (status, output) = packager.launch(app, nativeJar = build)
            assertEquals(output, 0, status)
            assertTrue(Provider.accepts(output.lines().last(), "vehicles/van"))
        }
        val noRules = packager.rules("-dontwarn **")
        assertNotEquals(0, packager.launch(packager.shrink(listOf(noRules), "--classfile")).first)
    }

    @Test
    fun aShrunkAppsPinsAreChecked() = MockWebServer().use { server ->
        val leaf = HeldCertificate.Builder().addSubjectAlternativeName("localhost").build()
        server.useHttps(HandshakeCertificates.Builder().heldCertificate(leaf).build().sslSocketFactory(), false)
        server.enqueue(MockResponse().setResponseCode(404))
        val app = packager.shrunkApp
        for (build in nativeJars) {
            val crash = packager.launch(app, "https://localhost:${server.port}/token", build).second
            assertTrue(crash, "matches none of the app's pins" in crash)
        }
    }

    @Test
    fun anAppThatUsesNoGrpcKeepsNoneOfItsAdapters() {
        fun namesGrpc(jar: File) = ZipFile(jar).use { zip ->
            zip.entries().toList().any { "io/grpc/" in zip.getInputStream(it).readBytes().decodeToString() }
        }
        assertEquals(true to false, packager.program.any(::namesGrpc) to namesGrpc(packager.shrunkApp))
    }

    @Test
    fun anAppThatKeepsEverythingDexesWithoutTheOptionalLibraries() {
        val keepAll = packager.rules("-keep class dev.fleettoken.* { *; }")
        ZipFile(packager.shrink(listOf(packager.shippedRules, keepAll), "--min-api", "26")).use {
            assertTrue(it.getEntry("classes.dex").size > 0)
        }
    }

    @Test
    fun twoClassLoadersEachUnpackTheirOwnCopyAndBothWork() {
        Provider.order("{}")
        val (first, second) = List(2) { packager.loader(packager.program + nativeJars.first()) }
        listOf(first, second, first).forEach(::assertFetches)
    }

    @Test
    fun eachBuildOpensTheOthersRecord() {
        val apps = nativeJars.map { packager.loader(packager.program + it).loadClass(SmallApp::class.java.name) }
            .map { it.getMethod("fetchStored", String::class.java, File::class.java) }
        for ((writer, reader) in listOf(apps, apps.asReversed())) {
            val record = File(packager.newFolder(), "record")
            Provider.order("{}")
            val fetched = writer(null, Provider.template, record)
            Provider.order("""{"status":404}""")
            assertEquals(fetched, reader(null, Provider.template, record))
        }
    }

    @Test
    fun aSecondClassLoaderOnTheSameCopyGetsAClearErrorAndTheFirstGoesOn() {
        Provider.order("{}")
        val name = System.mapLibraryName("fleet_token_broker")
        val shared = packager.newFolder()
        val library = packager.loader(nativeJars).getResource("${Platform.RESOURCE_PREFIX}/$name")!!
        File(shared, name).writeBytes(library.readBytes())
        System.setProperty("jna.library.path", "$shared")
        try {
            val (first, second) = List(2) { packager.loader(packager.program) }
            assertFetches(first)
            val error = assertThrows(InvocationTargetException::class.java) { assertFetches(second) }.cause!!
            assertTrue("$error", "another class loader" in error.message!!)
            assertFetches(first)
        } finally {
            System.clearProperty("jna.library.path")
        }
    }

    @Test
    fun aMissingNativeLibraryIsAClearError() {
        val error = assertThrows(InvocationTargetException::class.java) {
            assertFetches(packager.loader(packager.program))
        }.cause!!
        assertTrue("$error", "native library did not load" in error.message!!)
    }
}
