package dev.fleettoken.internal

import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import java.util.function.Function

/** Asks the app for a request's scope. Whatever goes wrong is a [FleetTokenException], which the adapters handle. */
internal fun <R> Function<R, TokenScope?>.scopeFor(request: R): TokenScope = try {
    this.apply(request) ?: throw FleetTokenException.Invalid("the app gave no scope for this request")
} catch (error: FleetTokenException) {
    throw error
} catch (error: Throwable) {
    throw FleetTokenException.Invalid("the app's scope function threw ${error.javaClass.name}")
}
