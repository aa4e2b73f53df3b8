package dev.fleettoken.internal

import dev.fleettoken.internal.core.CoreBroker
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Deferred
import java.util.ArrayDeque
import java.util.concurrent.CountDownLatch

/** The Rust core, which starts in the background. Calls made before it has started are queued, and keep their order. */
internal class DeferredCore {
    private val queue = ArrayDeque<(Result<CoreBroker>) -> Unit>()
    private val isComplete = CountDownLatch(1)

    /** The core, or why it could not start. It is null until every queued call has been made. */
    @Volatile var started: Result<CoreBroker>? = null
        private set

    fun getOrNull(): CoreBroker? = started?.getOrNull()

    /** Makes the queued calls on this thread, and lets later ones through. */
    fun complete(result: Result<CoreBroker>) {
        while (true) {
            val call = synchronized(queue) { queue.pollFirst().also { if (it == null) started = result } }
            call?.invoke(result) ?: break
        }
        isComplete.countDown()
    }

    /** Blocks until [started] is set, and gives it. */
    fun awaitStart(): Result<CoreBroker> {
        isComplete.await()
        return checkNotNull(started)
    }

    /** Makes [call] now if the core has started, and otherwise queues it. [call] must not throw. */
    fun whenStarted(call: (Result<CoreBroker>) -> Unit) {
        synchronized(queue) { started.also { if (it == null) queue.addLast(call) } }?.let(call)
    }

    /** [whenStarted] for a call whose result is awaited. */
    fun <T> async(call: (CoreBroker) -> T): Deferred<Result<T>> =
        CompletableDeferred<Result<T>>().also { answer -> whenStarted { answer.complete(it.mapCatching(call)) } }
}
