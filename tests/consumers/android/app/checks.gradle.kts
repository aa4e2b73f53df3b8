// What an app relies on in the published packages.

val brokerVersion: String by project
val brokerRepository: String by project

fun published(artifact: String, ending: String): File =
    file("$brokerRepository/dev/fleettoken/$artifact/$brokerVersion/$artifact-$brokerVersion$ending")
        .also { check(File("$it.sha256").exists()) { "$it has no checksum" } }

fun File.entry(pattern: String): File =
    zipTree(this).matching { include(pattern) }.firstOrNull() ?: error("$name lacks $pattern")

fun checkNotices(jar: File, isLean: Boolean) {
    val (_, _, crates) = listOf("LICENSE", "RUST-STANDARD-LIBRARY.html", "THIRD-PARTY-NOTICES.txt")
        .map { jar.entry("META-INF/fleet-token-broker/$it") }
    check(("\nreqwest " in crates.readText()) != isLean) { "$jar has the other build's notices" }
}

tasks.register("checkPackages") {
    doLast {
        for ((artifact, isLean) in mapOf("fleet-token-broker" to false, "fleet-token-broker-lean" to true)) {
            val (aar, symbols) = listOf(".aar", "-native-symbols.zip").map { published(artifact, it) }
            for (abi in listOf("arm64-v8a", "armeabi-v7a", "x86", "x86_64")) {
                val library = "$abi/libfleet_token_broker.so"
                check(aar.entry("jni/$library").length() < symbols.entry(library).length()) { "$abi has no symbols" }
            }
            aar.entry("proguard.txt")
            published(artifact, "-sources.jar").entry("dev/fleettoken/FleetTokenBroker.kt")
            published(artifact, "-javadoc.jar").entry("**/-token-scope/index.html")
            val pom = published(artifact, ".pom").readText()
            check("<type>aar</type>" in pom) { "the POM does not ask for JNA's AAR" }
            check("okhttp" !in pom && "grpc" !in pom) { "the POM asks for an optional library" }
            listOf(aar.entry("classes.jar"), published("$artifact-jvm", ".jar")).forEach { checkNotices(it, isLean) }
        }
    }
}

/** Why Gradle refuses these artifacts together, if it does. */
fun refusal(vararg artifacts: String): String? {
    val together = configurations.detachedConfiguration()
    together.attributes.attribute(Usage.USAGE_ATTRIBUTE, objects.named(Usage.JAVA_RUNTIME))
    artifacts.forEach { together.dependencies.add(dependencies.create("dev.fleettoken:$it:$brokerVersion")) }
    return runCatching { together.resolve() }.exceptionOrNull()?.stackTraceToString()
}

tasks.register("checkConflicts") {
    doLast {
        for (ending in listOf("", "-jvm")) {
            val (standard, lean) = listOf("fleet-token-broker$ending", "fleet-token-broker-lean$ending")
            for (reason in listOf(refusal(standard, lean), refusal(lean, standard))) {
                check("conflict on capability" in reason.orEmpty()) { "$standard and $lean do not conflict: $reason" }
            }
        }
        refusal("fleet-token-broker-lean", "fleet-token-broker-lean-jvm", "fleet-token-broker-testing")?.let(::error)
    }
}
