package dev.fleettoken.tests

import com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.AuthTokenContext
import com.sun.jna.Native
import com.sun.jna.Platform
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.Job
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Rule
import org.junit.Test
import org.junit.rules.TemporaryFolder
import java.io.File
import java.lang.reflect.InvocationTargetException
import java.net.URLClassLoader
import java.util.zip.ZipEntry
import java.util.zip.ZipFile
import java.util.zip.ZipOutputStream

/** The library on class paths like an app's: shrunk, without the optional libraries, and loaded twice. */
class PackagingTest {
    @get:Rule val folder = TemporaryFolder()

    private val shippedRules = File("../broker/consumer-rules.pro")
    private val nativeJars = System.getProperty("nativeJars").split(File.pathSeparator).map(::File)
    private val nativeJar = nativeJars.first()

    private fun home(type: Class<*>) = File(type.protectionDomain.codeSource.location.toURI())

    /** Those of the classes beside [type] whose path holds [part]. */
    private fun jar(type: Class<*>, part: String) = File.createTempFile("part", ".jar", folder.root).also { jar ->
        val home = home(type)
        val classes = if (home.isDirectory) {
            home.walk().filter(File::isFile).associate { it.relativeTo(home).invariantSeparatorsPath to it.readBytes() }
        } else {
            ZipFile(home).use { zip -> zip.entries().toList().associate { it.name to zip.read(it.name) } }
        }
        ZipOutputStream(jar.outputStream()).use { zip ->
            for ((name, bytes) in classes.filterKeys { it.endsWith(".class") && part in it }) {
                zip.putNextEntry(ZipEntry(name))
                zip.write(bytes)
            }
        }
    }

    private fun ZipFile.read(name: String) = getInputStream(getEntry(name)).readBytes()

    private fun program() =
        listOf(jar(SmallApp::class.java, "SmallApp"), jar(AuthTokenContext::class.java, "/driver/")) +
            listOf(FleetTokenBroker::class, TestClock::class, Unit::class, Job::class, Native::class)
                .map { home(it.java) }

    private fun shrink(rules: List<File>, vararg flags: String): File {
        val output = File.createTempFile("shrunk", ".jar", folder.root)
        // What any app has: its entry point, and the rules that Gradle takes from the coroutines' jar.
        val usual = folder.newFile().apply {
            writeText("-keep class ${SmallApp::class.java.name} { public static void main(...); }\n")
            appendText("-dontwarn org.jetbrains.annotations.**\n")
            ZipFile(home(Job::class.java)).use {
                appendBytes(it.getInputStream(it.getEntry(COROUTINE_RULES)).readBytes())
            }
        }
        val libraries = listOf(System.getProperty("java.home"), "${home(android.content.Context::class.java)}")
        val arguments = listOf("--release", "--output", "$output", *flags) + libraries.flatMap { listOf("--lib", it) } +
            (rules + usual).flatMap { listOf("--pg-conf", "$it") } + program().map { "$it" }
        val (status, log) = java(
            listOf(
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-cp",
                System.getProperty("r8"),
                "com.android.tools.r8.R8",
            ) +
                arguments,
        )
        assertEquals(log.lines().filterNot { "etadata" in it }.joinToString("\n"), 0, status)
        return output
    }

    private fun java(arguments: List<String>): Pair<Int, String> {
        val command = listOf("${System.getProperty("java.home")}/bin/java") + arguments
        val process = ProcessBuilder(command).redirectErrorStream(true).start()
        val output = process.inputStream.bufferedReader().readText().trim()
        return process.waitFor() to output
    }

    private fun launch(app: File, url: String = Provider.template, nativeJar: File = nativeJars.first()) =
        java(listOf("-cp", "$app${File.pathSeparator}$nativeJar", SmallApp::class.java.name, url))

    private fun loader(path: List<File>) =
        URLClassLoader(path.map { it.toURI().toURL() }.toTypedArray(), ClassLoader.getSystemClassLoader().parent)

    private fun assertFetches(loader: ClassLoader) {
        val fetch = loader.loadClass(SmallApp::class.java.name).getMethod("fetch", String::class.java)
        assertTrue(Provider.accepts(fetch(null, Provider.template) as String, "vehicles/van"))
    }

    @Test
    fun aShrunkAppFetchesATokenWithTheShippedRulesAndNotWithout() {
        Provider.order("{}")
        val app = shrink(listOf(shippedRules), "--classfile")
        val crash = launch(app, "${Provider.url}/missing").second
        assertTrue(crash, "dev.fleettoken.FleetTokenException\$BadReply" in crash)
        for (build in nativeJars) {
            val (status, output) = launch(app, nativeJar = build)
            assertEquals(output, 0, status)
            assertTrue(Provider.accepts(output.lines().last(), "vehicles/van"))
        }
        val noRules = folder.newFile().apply { writeText("-dontwarn **") }
        assertNotEquals(0, launch(shrink(listOf(noRules), "--classfile")).first)
    }

    @Test
    fun aShrunkAppsPinsAreChecked() = MockWebServer().use { server ->
        val leaf = HeldCertificate.Builder().addSubjectAlternativeName("localhost").build()
        server.useHttps(HandshakeCertificates.Builder().heldCertificate(leaf).build().sslSocketFactory(), false)
        server.enqueue(MockResponse().setResponseCode(404))
        val app = shrink(listOf(shippedRules), "--classfile")
        for (build in nativeJars) {
            val crash = launch(app, "https://localhost:${server.port}/token", build).second
            assertTrue(crash, "matches none of the app's pins" in crash)
        }
    }

    @Test
    fun anAppThatKeepsEverythingDexesWithoutTheOptionalLibraries() {
        val keepAll = folder.newFile().apply { writeText("-keep class dev.fleettoken.* { *; }") }
        ZipFile(shrink(listOf(shippedRules, keepAll), "--min-api", "26")).use {
            assertTrue(it.getEntry("classes.dex").size > 0)
        }
    }

    @Test
    fun twoClassLoadersEachUnpackTheirOwnCopyAndBothWork() {
        Provider.order("{}")
        val (first, second) = List(2) { loader(program() + nativeJar) }
        listOf(first, second, first).forEach(::assertFetches)
    }

    @Test
    fun eachBuildOpensTheOthersRecord() {
        val apps = nativeJars.map { loader(program() + it).loadClass(SmallApp::class.java.name) }
            .map { it.getMethod("fetchStored", String::class.java, File::class.java) }
        for ((writer, reader) in listOf(apps, apps.asReversed())) {
            val record = File(folder.newFolder(), "record")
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
        val shared = folder.newFolder()
        File(shared, name).writeBytes(javaClass.getResource("/${Platform.RESOURCE_PREFIX}/$name")!!.readBytes())
        System.setProperty("jna.library.path", "$shared")
        try {
            val (first, second) = List(2) { loader(program()) }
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
        val error = assertThrows(InvocationTargetException::class.java) { assertFetches(loader(program())) }.cause!!
        assertTrue("$error", "native library did not load" in error.message!!)
    }
}

private const val COROUTINE_RULES = "META-INF/proguard/coroutines.pro"
