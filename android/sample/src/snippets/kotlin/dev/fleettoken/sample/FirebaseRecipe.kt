package dev.fleettoken.sample

import com.google.firebase.FirebaseNetworkException
import com.google.firebase.auth.FirebaseAuth
import com.google.firebase.auth.FirebaseAuthInvalidUserException
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import kotlinx.coroutines.channels.awaitClose
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.callbackFlow
import kotlinx.coroutines.flow.onEach
import kotlinx.coroutines.tasks.await

// The manual's recipe for Firebase Auth, here so that it is compiled and tested.

class FirebaseSession(private val auth: FirebaseAuth) {
    val userId: Flow<String?> = callbackFlow {
        val listener = FirebaseAuth.AuthStateListener { trySend(it.currentUser?.uid) }
        auth.addAuthStateListener(listener)
        awaitClose { auth.removeAuthStateListener(listener) }
    }

    suspend fun token(renew: Boolean): String? = try {
        val user = auth.currentUser ?: throw FleetTokenException.Unauthorized("nobody is logged in to Firebase")
        user.getIdToken(renew).await().token
    } catch (_: FirebaseAuthInvalidUserException) {
        throw FleetTokenException.Unauthorized("the Firebase login has ended")
    } catch (_: FirebaseNetworkException) {
        throw FleetTokenException.Unavailable("Firebase could not be reached")
    }
}

fun FleetTokenBroker.Builder.useLogin(session: FirebaseSession, showLogin: () -> Unit) {
    follow(session.userId.onEach { if (it == null) showLogin() })
    headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
    listener { if (it.error is FleetTokenException.Unauthorized) showLogin() }
}
