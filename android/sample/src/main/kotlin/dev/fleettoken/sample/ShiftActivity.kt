package dev.fleettoken.sample

import android.app.Activity
import android.os.Bundle
import android.widget.Button
import android.widget.LinearLayout
import android.widget.TextView
import dev.fleettoken.FleetTokenException
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.cancel
import kotlinx.coroutines.launch

private const val USER: String = "sample-user"

/** Logs in and out, asks for a token, and shows what the broker does. */
class ShiftActivity : Activity() {
    private val scope = CoroutineScope(Dispatchers.Default)
    private val log: TextView by lazy { TextView(this) }

    override fun onCreate(state: Bundle?) {
        super.onCreate(state)
        val app = application as SampleApp
        val broker = app.broker
        scope.launch { broker.events.collect(::show) }
        scope.launch { app.session.user.collect { show(if (it == null) "Please log in" else "Logged in") } }

        val screen = LinearLayout(this).apply {
            orientation = LinearLayout.VERTICAL
            fitsSystemWindows = true
        }
        screen.addView(button("Log in") { app.session.logIn(USER) })
        screen.addView(button("Get a token") { show(broker.token(app.tokenScope)) })
        screen.addView(button("End the trip or shift") { broker.release(app.tokenScope) })
        screen.addView(
            button("Revoke the login") {
                app.session.revoke()
                // Otherwise the session would only notice at the next refresh.
                broker.invalidateScope(app.tokenScope)
                broker.prefetch(app.tokenScope)
            },
        )
        screen.addView(button("Log out") { app.session.logOut() })
        screen.addView(button("Show the report") { show(broker.report()) })
        screen.addView(log)
        setContentView(screen)
    }

    override fun onDestroy() {
        scope.cancel()
        super.onDestroy()
    }

    private fun show(line: Any): Unit = runOnUiThread { log.append("$line\n") }

    private fun button(label: String, action: suspend () -> Unit): Button = Button(this).apply {
        text = label
        setOnClickListener {
            scope.launch {
                try {
                    action()
                } catch (error: FleetTokenException) {
                    show(error)
                }
            }
        }
    }
}
