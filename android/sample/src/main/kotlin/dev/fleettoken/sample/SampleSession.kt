package dev.fleettoken.sample

import android.content.Context
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.StateFlow

/** Stands for an app's login code. It asks for no password, and remembers the user from one launch to the next. */
class SampleSession(context: Context) {
    private val saved = context.getSharedPreferences("session", Context.MODE_PRIVATE)
    private val state = MutableStateFlow(saved.getString("user", null))

    @Volatile private var isRevoked = false

    /** For the screen, which shows the login while this is null. */
    val user: StateFlow<String?> get() = state
    val userId: String? get() = state.value

    fun logIn(id: String): Unit = change(id)

    fun logOut(): Unit = change(null)

    /** As when an administrator disables the user. */
    fun revoke() {
        isRevoked = true
    }

    /** `fleet-token serve` accepts any session. */
    fun token(renew: Boolean): String {
        if (isRevoked) {
            logOut()
            error("the login has ended")
        }
        return if (renew) "renewed-session" else "session"
    }

    private fun change(id: String?) {
        isRevoked = false
        saved.edit().putString("user", id).apply()
        state.value = id
    }
}
