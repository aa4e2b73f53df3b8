package dev.fleettoken.internal

import com.sun.jna.Native
import dev.fleettoken.FleetTokenException
import dev.fleettoken.internal.core.RustBuffer
import dev.fleettoken.internal.core.uniffiEnsureInitialized
import com.sun.jna.NativeLibrary as JnaLibrary

/**
 * Makes sure that this class loader has a copy of the native library to itself.
 *
 * A copy holds one set of callbacks. If a second class loader, such as Robolectric makes for each API level, set up
 * its bindings on the same copy, the first one's callbacks would go astray and could return empty answers.
 */
internal object NativeLibrary {
    private const val NAME = "fleet_token_broker"

    /** JNA closes a library that nothing refers to. */
    @Volatile private var opened: JnaLibrary? = null

    /** A failure is kept, since the JVM names its cause only once. */
    @Volatile private var claimed: Result<Boolean>? = null

    /**
     * Loading the library is most of a launch, so it begins while the app is still setting the broker up. This uses a
     * bare thread, because `lazy` and an executor would first have to load their own classes.
     */
    fun startLoading() {
        if (claimed == null) startThread { load() }
    }

    private fun startThread(work: Runnable): Unit = Thread(work, "fleet-token-kt").apply { isDaemon = true }.start()

    @Synchronized
    private fun load(): Result<Boolean> = claimed ?: runCatching {
        startJna()
        // Opening the file takes about as long as JNA's first structures do. Only this thread makes structures, since
        // two threads that initialise those classes at once could deadlock. A failure to open comes again below.
        startThread { runCatching { opened = JnaLibrary.getInstance(NAME, javaClass.classLoader) } }
        RustBuffer.ByValue()
        Native.register(NativeLibrary::class.java, NAME)
        (fleet_token_broker_claim_bindings() == 1).also { if (it) uniffiEnsureInitialized() }
    }.also { claimed = it }

    /** JNA throws a plain `Error` if its classes and its `libjnidispatch.so` are of different versions. */
    private fun startJna() {
        try {
            Native.getDefaultStringEncoding()
        } catch (error: Error) {
            // Its message goes on for a dozen lines, of which the first few say what is wrong.
            val lines = "${error.cause ?: error}".lines().filter(String::isNotBlank)
            throw FleetTokenException.Invalid(
                "the native library did not load, because JNA did not start: the app must have one version of JNA, " +
                    "with its libjnidispatch (${lines.take(4).joinToString(" ")})",
            )
        }
    }

    /** Call it before any generated code that reaches the library. It reads from disk. */
    fun claim() {
        if (load().getOrThrow()) return
        throw FleetTokenException.Invalid(
            "another class loader is using this copy of the native library: " +
                "depend on fleet-token-broker-jvm instead of setting a library path, or fork a JVM for each",
        )
    }

    @JvmStatic
    @Suppress("ktlint:standard:function-naming")
    private external fun fleet_token_broker_claim_bindings(): Int
}
