package dev.fleettoken.tests

import android.content.Context
import com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.AuthTokenContext
import com.sun.jna.Native
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.Job
import org.junit.Assert.assertEquals
import org.junit.rules.TemporaryFolder
import java.io.File
import java.net.URLClassLoader
import java.util.zip.ZipEntry
import java.util.zip.ZipFile
import java.util.zip.ZipOutputStream
import kotlin.reflect.KClass

/** Puts [SmallApp] on a class path of its own, as it is or shrunk by R8, and runs it. */
class Packager : TemporaryFolder() {
    val shippedRules = File("../broker/consumer-rules.pro")

    /** The standard build's native library, and the lean one's. */
    val nativeJars = System.getProperty("nativeJars").split(File.pathSeparator).map(::File)

    /** The app and its libraries. */
    val program: List<File> by lazy {
        listOf(jar(SmallApp::class, "SmallApp"), jar(AuthTokenContext::class, "/driver/")) +
            listOf(FleetTokenBroker::class, TestClock::class, Unit::class, Job::class, Native::class).map(::home)
    }

    val shrunkApp: File by lazy { shrink(listOf(shippedRules), "--classfile") }

    fun rules(text: String): File = newFile().apply { writeText(text) }

    fun shrink(rules: List<File>, vararg flags: String): File {
        val output = File.createTempFile("shrunk", ".jar", root)
        // What any app has: its entry points, and the rules that Gradle takes from the coroutines' jar.
        val usual = rules(
            """
            -keep class dev.fleettoken.tests.SmallApp { public static void main(...); }
            -keep class dev.fleettoken.tests.SmallAppOnAndroid { public static *** *(...); }
            -dontwarn org.jetbrains.annotations.**
            ${ZipFile(home(Job::class)).use { String(it.read("META-INF/proguard/coroutines.pro")) }}
            """,
        )
        val r8 = listOf("-XX:TieredStopAtLevel=1", "-cp", System.getProperty("r8"), "com.android.tools.r8.R8")
        val libraries = listOf(System.getProperty("java.home"), "${home(Context::class)}")
        val arguments = listOf("--release", "--output", "$output", *flags) + libraries.flatMap { listOf("--lib", it) } +
            (rules + usual).flatMap { listOf("--pg-conf", "$it") } + program.map { "$it" }
        val (status, log) = java(r8 + arguments)
        assertEquals(log, 0, status)
        return output
    }

    /** Returns the app's exit status and its output. */
    fun launch(app: File, url: String = Provider.template, nativeJar: File = nativeJars.first()) =
        java(listOf("-cp", "$app${File.pathSeparator}$nativeJar", SmallApp::class.java.name, url))

    fun loader(path: List<File>, parent: ClassLoader = ClassLoader.getSystemClassLoader().parent) =
        URLClassLoader(path.map { it.toURI().toURL() }.toTypedArray(), parent)

    /** Asked of the system's class loader, since Robolectric's does not say where a class came from. */
    private fun home(type: KClass<*>) =
        File(ClassLoader.getSystemClassLoader().loadClass(type.java.name).protectionDomain.codeSource.location.toURI())

    /** Those of the classes beside [type] whose path holds [part]. */
    private fun jar(type: KClass<*>, part: String) = File.createTempFile("part", ".jar", root).also { jar ->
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

    private fun java(arguments: List<String>): Pair<Int, String> {
        val command = listOf("${System.getProperty("java.home")}/bin/java") + arguments
        val process = ProcessBuilder(command).redirectErrorStream(true).start()
        val output = process.inputStream.bufferedReader().readText().trim()
        return process.waitFor() to output
    }
}
