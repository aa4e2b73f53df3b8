package dev.fleettoken.sample

import com.google.firebase.FirebaseNetworkException
import com.google.firebase.auth.FirebaseAuth
import dev.fleettoken.FleetTokenException
import kotlinx.coroutines.tasks.await

// The manual's recipe for Firebase Auth, here so that it is compiled and tested.

class FirebaseSession(private val auth: FirebaseAuth) : Session {
    override val userId: String? get() = auth.currentUser?.uid

    override suspend fun token(renew: Boolean): String = try {
        checkNotNull(auth.currentUser?.getIdToken(renew)?.await()?.token)
    } catch (_: FirebaseNetworkException) {
        throw FleetTokenException.Unavailable("Firebase could not be reached")
    }
}
