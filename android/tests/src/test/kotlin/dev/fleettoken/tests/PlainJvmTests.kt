package dev.fleettoken.tests

import org.junit.Test
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import java.io.File
import java.lang.reflect.Modifier
import java.time.Duration

/** An emulated processor can take longer than the usual 10 s over a client's first request. */
val EMULATED_TIMEOUT: Duration = Duration.ofMinutes(2)

/** Prints the test classes that `cargo xtask test arm` runs: all that need neither Robolectric nor a second JVM. */
object PlainJvmTests {
    private val folder = File(javaClass.protectionDomain.codeSource.location.toURI())

    @JvmStatic
    fun main(arguments: Array<String>) {
        val files = folder.walk().filter { it.extension == "class" }.sorted()
        files.filterNot(::startsAJvm).map(::load).filter(::isPlainTest).forEach { println(it.name) }
    }

    /** Under QEMU one ARM program cannot start another. A class that would has a [Packager], or asks where Java is. */
    private fun startsAJvm(file: File) =
        file.readText(Charsets.ISO_8859_1).let { "tests/Packager" in it || "java.home" in it }

    private fun load(file: File): Class<*> {
        val name = file.relativeTo(folder).invariantSeparatorsPath.removeSuffix(".class").replace('/', '.')
        return Class.forName(name, false, javaClass.classLoader)
    }

    private fun isPlainTest(type: Class<*>) = !Modifier.isAbstract(type.modifiers) &&
        type.getAnnotation(RunWith::class.java)?.value != RobolectricTestRunner::class &&
        type.methods.any { it.isAnnotationPresent(Test::class.java) }
}
