package dev.fleettoken.internal

import dev.fleettoken.internal.core.CoreBroker
import kotlinx.coroutines.Job
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.isActive
import kotlinx.coroutines.launch

/** Has the core read the account at each of [changes], until the job is cancelled. */
internal fun CoreBroker.readAccountAt(changes: Flow<*>): Job = Background.scope.launch {
    runCatching { changes.collect { readAccount() } }.onFailure { if (isActive) followThrew(it.javaClass.name) }
}
