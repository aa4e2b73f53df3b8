package dev.fleettoken.internal

import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.SupervisorJob
import kotlinx.coroutines.asCoroutineDispatcher
import java.util.concurrent.Executor
import java.util.concurrent.Executors
import java.util.concurrent.FutureTask

/** The library's own threads, since the app's pools may all be blocked in a token call. Idle ones end. */
internal object Background {
    val executor: Executor = Executors.newCachedThreadPool { work ->
        Thread(work, "fleet-token-kt").apply {
            isDaemon = true
            // It would inherit the system's loader from a native thread, and the app's callbacks run here.
            contextClassLoader = Background::class.java.classLoader
        }
    }

    // Lazy, so that the native library does not wait for the coroutines' classes before it starts to load.
    val dispatcher: CoroutineDispatcher by lazy { executor.asCoroutineDispatcher() }
    val scope: CoroutineScope by lazy { CoroutineScope(SupervisorJob() + dispatcher) }
}

/** Runs [work] on one of the library's threads, and waits for it. An interrupt ends the wait, and not the work. */
internal inline fun <T> offThread(crossinline work: () -> T): T =
    FutureTask { runCatching { work() } }.also(Background.executor::execute).get().getOrThrow()
