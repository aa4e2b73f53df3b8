package dev.fleettoken.internal

import dev.fleettoken.internal.core.CoreIncoming
import dev.fleettoken.internal.core.CoreRequest
import okhttp3.Call
import okhttp3.ConnectionPool
import okhttp3.Headers
import okhttp3.MediaType.Companion.toMediaTypeOrNull
import okhttp3.OkHttpClient
import okhttp3.Request
import okhttp3.RequestBody.Companion.toRequestBody
import okhttp3.Response
import java.util.concurrent.TimeUnit

/** Tags the broker's own calls, so that its interceptor does not wait for the token that they are fetching. */
internal object TokenFetch

/** Goes through a copy of the app's client, which keeps its interceptors, pins, certificates and cookies. */
internal class OkHttpExchange(client: OkHttpClient, request: CoreRequest) : Exchange {
    /**
     * Each request has a pool of its own, so that a hedge does not share the connection that has gone silent. The pool
     * must keep idle connections: OkHttp releases one at the body's last byte, and HTTP/2 may end the reply later.
     */
    private val pool = ConnectionPool()
    private val call: Call = client.newBuilder()
        .cache(null)
        .followRedirects(false)
        .followSslRedirects(false)
        // The core decides how long a reply is waited for.
        .readTimeout(0, TimeUnit.SECONDS)
        .callTimeout(0, TimeUnit.SECONDS)
        .connectionPool(pool)
        .build()
        .newCall(request.toOkHttp())

    /** Not `enqueue`: the app's dispatcher may be full of calls that are waiting for this token. */
    override fun run(reply: CoreIncoming) {
        try {
            call.execute().use { read(it, reply) }
        } finally {
            pool.evictAll()
        }
    }

    override fun cancel(): Unit = call.cancel()

    private fun read(response: Response, reply: CoreIncoming) {
        val headers = response.headers.map { (name, value) -> coreHeader(name, value) }
        if (reply.head(response.code, headers)) response.body?.let { reply.readFrom(it.byteStream()) }
    }
}

private fun CoreRequest.toOkHttp(): Request {
    val all = Headers.Builder().apply { headers.forEach { addUnsafeNonAscii(it.name, it.value) } }.build()
    val content = body?.toRequestBody(all["Content-Type"]?.toMediaTypeOrNull())
    return Request.Builder().url(url).headers(all).method(method, content)
        .tag(TokenFetch::class.java, TokenFetch).build()
}
