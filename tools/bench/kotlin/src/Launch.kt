import com.sun.net.httpserver.HttpServer
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenStore
import dev.fleettoken.testing.TestClock
import uniffi.bare.bare
import java.io.File
import java.net.InetAddress
import java.net.InetSocketAddress
import java.nio.file.Files
import java.util.concurrent.atomic.AtomicInteger

/** The class path entries of an app that has the library and nothing else. */
val LIBRARY = Regex("/build/|kotlin-stdlib-[0-9.]+jar$|kotlinx-coroutines|/jna-")

private class FileStore(private val file: File) : TokenStore {
    override fun load(): ByteArray? = if (file.exists()) Files.readAllBytes(file.toPath()) else null

    override fun save(record: ByteArray): Unit = file.writeBytes(record)

    override fun erase(): Unit = check(file.delete())
}

/** One launch, in a JVM of its own. Each prints its milliseconds, the loading of its native library included. */
object OurLaunch {
    @JvmStatic
    fun main(arguments: Array<String>) {
        val record = File(arguments[1])
        val started = System.nanoTime()
        val broker = TestClock().builder(arguments[0]).headers { emptyMap() }.store(FileStore(record)).build()
        broker.signIn("bench")
        broker.tokenBlocking(TokenScope.driver("van"))
        println((System.nanoTime() - started) / 1_000_000)
        while (record.length() == 0L) Thread.yield()
    }
}

object BareLaunch {
    @JvmStatic
    fun main(arguments: Array<String>) {
        val started = System.nanoTime()
        bare("van", 750u)
        println((System.nanoTime() - started) / 1_000_000)
    }
}

/** Runs [program] in a new JVM, with only the class path entries that [needed] matches, and gives what it prints. */
fun launch(needed: Regex, vararg program: String): Long {
    val (home, all, libraries) = listOf("java.home", "java.class.path", "jna.library.path").map(System::getProperty)
    // Searching jars that neither side needs would slow both alike, and flatter the ratio.
    val classes = all.split(File.pathSeparator).filter(needed::containsMatchIn).joinToString(File.pathSeparator)
    val process = ProcessBuilder("$home/bin/java", "-cp", classes, "-Djna.library.path=$libraries", *program)
        .redirectError(ProcessBuilder.Redirect.INHERIT).start()
    return process.inputStream.bufferedReader().readText().trim().toLong().also { check(process.waitFor() == 0) }
}

fun launches() {
    val (requests, token) = AtomicInteger() to TestClock().token(TokenScope.driver("van")).toByteArray()
    val backend = HttpServer.create(InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0), 0)
    backend.createContext("/") { exchange ->
        requests.incrementAndGet()
        exchange.sendResponseHeaders(200, token.size.toLong())
        exchange.responseBody.use { it.write(token) }
    }
    backend.start()
    val record = File.createTempFile("record", null).apply { delete() }
    try {
        // The first round fills the store.
        val url = "http://127.0.0.1:${backend.address.port}/"
        val sides = listOf({ launch(LIBRARY, "OurLaunch", url, "$record") }, { launch(LIBRARY, "BareLaunch") })
        // One launch differs from the next by a tenth, so a steady median takes more of them.
        val (ours, baseline) = medians(sides, warmUps = 2, count = 61)
        check(requests.get() == 1) { "a launch did not get its token from the store" }
        println("""{"name":"kotlin_launch","ours":$ours,"baseline":$baseline}""")
    } finally {
        backend.stop(0)
        record.delete()
    }
}
