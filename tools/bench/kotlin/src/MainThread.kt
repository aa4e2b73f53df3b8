import dev.fleettoken.DriverTokenFactory
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.flow.MutableStateFlow
import okhttp3.OkHttpClient

/** What `Application.onCreate` spends on the broker, in a JVM of its own. It prints microseconds, and sends nothing. */
object OurMainThread {
    @JvmStatic
    fun main(arguments: Array<String>) {
        // The app has its login whether or not it has a broker.
        val userId = MutableStateFlow<String?>("bench")
        val started = System.nanoTime()
        val broker = TestClock().builder("http://127.0.0.1/token").account { userId.value }.follow(userId)
            .headers { emptyMap() }.build()
        DriverTokenFactory(broker)
        val elapsed = System.nanoTime() - started
        // A broker that never starts would be quick too.
        while ("still starting" in broker.report()) Thread.sleep(10)
        check("could not start" !in broker.report()) { broker.report() }
        println(elapsed / 1000)
    }
}

/** What nearly every app spends there already. */
object OkHttpMainThread {
    @JvmStatic
    fun main(arguments: Array<String>) {
        val started = System.nanoTime()
        OkHttpClient.Builder().build()
        println((System.nanoTime() - started) / 1000)
    }
}

fun mainThreads() {
    val both = Regex("${LIBRARY.pattern}|/okhttp-|/okio-")
    val sides = listOf({ launch(both, "OurMainThread") }, { launch(both, "OkHttpMainThread") })
    val (ours, baseline) = medians(sides, warmUps = 2)
    println("""{"name":"kotlin_main_thread","ours":$ours,"baseline":$baseline}""")
}
