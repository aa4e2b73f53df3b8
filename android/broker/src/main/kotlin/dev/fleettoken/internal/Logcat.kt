package dev.fleettoken.internal

import android.util.Log

/** Writes a warning always, and any other line after `adb shell setprop log.tag.FleetToken DEBUG`. */
internal fun logcat(isWarning: Boolean, line: String) {
    // In a plain JVM unit test, Log is missing or throws.
    runCatching {
        if (isWarning) {
            Log.w(TAG, line)
        } else if (Log.isLoggable(TAG, Log.DEBUG)) {
            Log.d(TAG, line)
        }
    }
}

private const val TAG = "FleetToken"
