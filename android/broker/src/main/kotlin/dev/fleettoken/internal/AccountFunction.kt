package dev.fleettoken.internal

import java.util.concurrent.Callable
import java.util.concurrent.Future
import java.util.concurrent.FutureTask
import java.util.concurrent.TimeUnit

/** The app's `account` function. A reading is a user's name, an empty string for nobody, or null if it is unknown. */
internal class AccountFunction(private val function: Callable<String?>) {
    /** A reading that was not waited for to its end. No other starts beside it, so a hang keeps only one thread. */
    @Volatile private var late: Future<*>? = null

    /** Throws what the function throws, and also if its answer is not valid Unicode. */
    fun readOrThrow(): String = function.call().orEmpty().also { it.encodeToByteArray(throwOnInvalidSequence = true) }

    /** Runs the function on this thread, for as long as it takes. */
    fun read(): String? = runCatching { readOrThrow() }.getOrNull()

    /** [read] for a cached call, which has no time to check the name's encoding. */
    fun names(account: String): Boolean = runCatching { function.call() }.getOrNull() == account

    /** Runs the function on another thread, and waits only briefly. The core times out one that goes on blocking. */
    fun readBriefly(): String? {
        if (late?.isDone == false) return null
        val reading = FutureTask { read() }.also(Background.executor::execute)
        return try {
            reading.get(BRIEF_WAIT_MS, TimeUnit.MILLISECONDS)
        } catch (error: Exception) {
            if (error is InterruptedException) Thread.currentThread().interrupt()
            late = reading
            null
        }
    }
}

private const val BRIEF_WAIT_MS = 200L
