package dev.fleettoken.internal

import dev.fleettoken.FleetToken
import dev.fleettoken.TokenScope
import dev.fleettoken.internal.core.CoreBroker
import dev.fleettoken.internal.core.CoreHandout
import java.time.Duration
import java.util.concurrent.ConcurrentHashMap

/**
 * Keeps a Kotlin copy of each token's string, because passing a string through JNA is slow.
 *
 * The cache has no rules of its own: every call asks the core whether it would still serve that token. If the app
 * gave an `account` function, the token's account must be what that gives now. Any other call is left to the core.
 */
internal class TokenStringCache {
    /** [handout] is never closed, since another thread may be using it. The garbage collector frees it. */
    private class Entry(private val handout: CoreHandout) {
        private val text: String = handout.text()
        private val account: String = handout.account()

        /** The core is asked last, since the token may expire or be dropped while [function] runs. */
        fun serve(function: AccountFunction?): FleetToken? {
            if (function?.names(account) == false) return null
            return handout.leftMs().takeIf { it > 0 }?.let { FleetToken(text, Duration.ofMillis(it)) }
        }
    }

    private val entries = ConcurrentHashMap<TokenScope, Entry>()

    /** The scope's token, if it can be had with no waiting. */
    fun token(core: CoreBroker, scope: TokenScope, function: AccountFunction?): FleetToken? =
        entries[scope]?.serve(function) ?: reload(core, scope)?.serve(function)

    /** Lets go of every token's string. If a racing call puts an entry back, the core refuses to serve it. */
    fun clear(): Unit = entries.clear()

    private fun reload(core: CoreBroker, scope: TokenScope): Entry? {
        if (entries.size >= MAX_ENTRIES) entries.clear() else entries.remove(scope)
        return core.handout(scope.toCore())?.let(::Entry)?.also { entries[scope] = it }
    }
}

/** As many scopes as the core holds. */
private const val MAX_ENTRIES = 256
