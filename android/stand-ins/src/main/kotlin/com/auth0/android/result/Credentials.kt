package com.auth0.android.result

/** Stands in for Auth0's class. */
public class Credentials(public val accessToken: String, public val user: UserProfile)

/** Stands in for Auth0's class. */
public class UserProfile(private val id: String?) {
    public fun getId(): String? = id
}
