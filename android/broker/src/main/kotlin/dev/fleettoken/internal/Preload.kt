package dev.fleettoken.internal

import dev.fleettoken.TokenScope
import dev.fleettoken.internal.core.CoreBroker
import dev.fleettoken.internal.core.CoreCall
import dev.fleettoken.internal.core.CoreConfig
import dev.fleettoken.internal.core.CoreException
import dev.fleettoken.internal.core.FfiConverterOptionalByteArray
import dev.fleettoken.internal.core.FfiConverterTypeCoreCall
import dev.fleettoken.internal.core.FfiConverterTypeCoreConfig
import dev.fleettoken.internal.core.FfiConverterTypeCoreScope
import dev.fleettoken.internal.core.UniffiLib

/**
 * Loads classes that a launch needs, while the native library loads on another thread. It initialises none that reach
 * JNA, since two threads that did so at once could deadlock. A failure costs only time.
 */
internal fun preloadClassesFor(config: CoreConfig): Result<Unit> = runCatching {
    FfiConverterTypeCoreConfig.allocationSize(config)
    FfiConverterTypeCoreScope.allocationSize(TokenScope.driver("any").toCore())
    FfiConverterTypeCoreCall.allocationSize(CoreCall("", 0u, false))
    arrayOf(CoreBroker, CoreException, FfiConverterOptionalByteArray)
    // Asking for a class's methods makes the runtime load and verify it, and load the types that they take.
    UniffiLib::class.java.declaredMethods
    // The store is read through this.
    guardedOffThread {}
}
