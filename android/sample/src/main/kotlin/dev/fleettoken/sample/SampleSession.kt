package dev.fleettoken.sample

import android.content.Context
import dev.fleettoken.FleetTokenException
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.StateFlow

/** Stands for an app's login code. It asks for no password, and remembers the user from one launch to the next. */
class SampleSession(context: Context) {
    private val saved = context.getSharedPreferences("session", Context.MODE_PRIVATE)
    private val user = MutableStateFlow(saved.getString("user", null))

    @Volatile private var isRevoked = false

    val userId: StateFlow<String?> get() = user

    fun logIn(id: String): Unit = change(id)

    fun logOut(): Unit = change(null)

    /** As when an administrator disables the user. */
    fun revoke() {
        isRevoked = true
    }

    /** `fleet-token serve` accepts any session. */
    fun token(renew: Boolean): String {
        if (isRevoked) throw FleetTokenException.Unauthorized("the login has ended")
        return if (renew) "renewed-session" else "session"
    }

    private fun change(id: String?) {
        isRevoked = false
        saved.edit().putString("user", id).apply()
        user.value = id
    }
}
