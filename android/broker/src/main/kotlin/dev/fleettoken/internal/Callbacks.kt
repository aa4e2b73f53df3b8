package dev.fleettoken.internal

import dev.fleettoken.FleetTokenException
import dev.fleettoken.HeaderProvider
import dev.fleettoken.TokenRequest
import dev.fleettoken.TokenSource
import dev.fleettoken.TokenStore
import dev.fleettoken.internal.core.CoreException
import dev.fleettoken.internal.core.CoreHeader
import dev.fleettoken.internal.core.CoreHeaders
import dev.fleettoken.internal.core.CoreReply
import dev.fleettoken.internal.core.CoreScope
import dev.fleettoken.internal.core.CoreSource
import dev.fleettoken.internal.core.CoreStore
import kotlinx.coroutines.withContext
import java.io.IOException
import java.util.concurrent.FutureTask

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
internal fun <T> guardedOffThread(callback: () -> T): T =
    FutureTask { runCatching { guarded(callback) } }.also(Background.executor::execute).get().getOrThrow()

/**
 * For a suspending callback. The bindings start it on the core's own thread, which it leaves here before any of the
 * app's code runs. No shared dispatcher is involved, since token calls may be blocking all of its threads.
 */
internal suspend fun <T> guardedInBackground(callback: suspend () -> T): T =
    withContext(Background.dispatcher) { guarded { callback() } }

private fun Map<String, String>.toCore(): List<CoreHeader> = map { (name, value) -> coreHeader(name, value) }

internal class HeadersCallback(private val provider: HeaderProvider) : CoreHeaders {
    override suspend fun headers(renew: Boolean): List<CoreHeader> =
        guardedInBackground { provider.headers(renew).toCore() }
}

internal class SourceCallback(private val source: TokenSource) : CoreSource {
    override suspend fun fetch(scope: CoreScope, renew: Boolean): CoreReply = guardedInBackground {
        val reply = source.fetch(TokenRequest(scope.toPublic(), renew))
        CoreReply(reply.status, reply.headers.toCore(), reply.body)
    }
}

internal class StoreCallback(private val store: TokenStore) : CoreStore {
    override fun load(): ByteArray? = guardedOffThread { store.load() }

    override fun save(record: ByteArray): Unit = guardedOffThread { store.save(record) }

    override fun erase(): Unit = guardedOffThread { store.erase() }
}
