package dev.fleettoken.internal

import dev.fleettoken.FleetTokenException
import dev.fleettoken.HeaderProvider
import dev.fleettoken.TokenRequest
import dev.fleettoken.TokenSource
import dev.fleettoken.TokenStore
import dev.fleettoken.internal.core.CoreAccount
import dev.fleettoken.internal.core.CoreAnswer
import dev.fleettoken.internal.core.CoreCallback
import dev.fleettoken.internal.core.CoreException
import dev.fleettoken.internal.core.CoreHeader
import dev.fleettoken.internal.core.CoreOrder
import dev.fleettoken.internal.core.CoreReply
import dev.fleettoken.internal.core.CoreStore
import dev.fleettoken.internal.core.CoreTask
import kotlinx.coroutines.launch
import java.io.IOException

/**
 * Runs the app's code for the core. The bindings catch only `Exception`, and would pass its text on, so everything
 * is caught here and at most a class's name survives.
 */
private inline fun <T> guarded(callback: () -> T): T = try {
    callback()
} catch (error: FleetTokenException) {
    throw CoreException.Typed(error.toCore())
} catch (error: Throwable) {
    throw CoreException.Threw(error.javaClass.name, isIo = error.withCauses().any { it is IOException })
}

/**
 * For a callback that the core waits for. It must leave the core's thread: if the app's code called the broker from
 * there, JNA would try to detach the thread at the end of the nested callback, and Android aborts a process for that.
 */
internal fun <T> guardedOffThread(callback: () -> T): T = offThread { guarded(callback) }

/**
 * For a callback that takes time. The core starts and cancels it on threads of its own, where none of the app's code
 * may run. No shared dispatcher is involved, since token calls may be blocking all of its threads.
 */
internal fun CoreAnswer.startTask(work: suspend CoreAnswer.() -> Unit): CoreTask = guarded {
    val job = Background.scope.launch {
        try {
            guarded { work(this@startTask) }
        } catch (error: CoreException) {
            fail(error)
        } finally {
            close()
        }
    }
    object : CoreTask {
        // Cancelling runs the app's handlers.
        override fun cancel(): Unit = guarded { Background.executor.execute { job.cancel() } }
    }
}

private fun Map<String, String>.toCore(): List<CoreHeader> = map { (name, value) -> coreHeader(name, value) }

internal class HeadersCallback(private val provider: HeaderProvider) : CoreCallback {
    override fun start(order: CoreOrder, answer: CoreAnswer): CoreTask =
        answer.startTask { giveHeaders(provider.headers(order.renew).toCore()) }
}

internal class SourceCallback(private val source: TokenSource) : CoreCallback {
    override fun start(order: CoreOrder, answer: CoreAnswer): CoreTask = answer.startTask {
        val reply = source.fetch(TokenRequest(order.scope.toPublic(), order.renew))
        giveReply(CoreReply(reply.status, reply.headers.toCore(), reply.body))
    }
}

internal class AccountCallback(private val function: AccountFunction) : CoreAccount {
    override fun read(): String = guardedOffThread { function.readOrThrow() }
}

internal class StoreCallback(private val store: TokenStore) : CoreStore {
    override fun load(): ByteArray? = guardedOffThread { store.load() }

    override fun save(record: ByteArray): Unit = guardedOffThread { store.save(record) }

    override fun erase(): Unit = guardedOffThread { store.erase() }
}
