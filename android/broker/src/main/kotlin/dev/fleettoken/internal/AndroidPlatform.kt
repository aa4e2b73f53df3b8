package dev.fleettoken.internal

import android.content.Context
import android.os.UserManager
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenStore
import java.io.Closeable
import java.io.File
import java.net.URLEncoder

/** Everything that needs a `Context`. Its methods are called off the main thread. */
internal class AndroidPlatform(context: Context) {
    // Null while an application is still attaching.
    private val context: Context = context.applicationContext ?: context

    /** Replaced only by tests, which have no Android Keystore. */
    var keyVault: (alias: String) -> KeyVault = ::AndroidKeyVault

    fun store(name: String): TokenStore {
        if (name.isEmpty()) throw FleetTokenException.Invalid("the store's name is empty")
        val id = "fleet-token-${URLEncoder.encode(name, "UTF-8")}"
        return EncryptedFileStore(keyVault(id)) {
            // Until the first unlock, the app's files look as if they were not there.
            if (context.getSystemService(UserManager::class.java)?.isUserUnlocked == false) {
                throw FleetTokenException.Storage("the device has not been unlocked since it started")
            }
            File(context.noBackupFilesDir, "$id.bin")
        }
    }

    fun watch(hint: () -> Unit): Closeable = RetryHints(context, hint)
}
