// A shrunk arm64 Kotlin app, with each build of the library and with none. `cargo xtask size` measures the difference.

plugins { id("com.android.application") }

val brokerVersion: String by project

android {
    namespace = "com.example.app"
    compileSdk = libs.versions.compileSdk.get().toInt()
    defaultConfig {
        minSdk = libs.versions.minSdk.get().toInt()
        targetSdk = compileSdk
        ndk.abiFilters += "arm64-v8a"
    }
    flavorDimensions += "library"
    productFlavors.create("without")
    for (build in listOf("standard", "lean")) {
        productFlavors.create(build)
        sourceSets.getByName(build).manifest.srcFile("src/withLibrary/AndroidManifest.xml")
    }
    buildTypes.getByName("release") {
        isMinifyEnabled = true
        proguardFiles(getDefaultProguardFile("proguard-android-optimize.txt"))
    }
    lint.checkReleaseBuilds = false
}

dependencies {
    implementation(libs.kotlin.stdlib)
    "standardImplementation"(project(":kotlin"))
    "standardImplementation"("dev.fleettoken:fleet-token-broker:$brokerVersion")
    "leanImplementation"(project(":kotlin"))
    "leanImplementation"("dev.fleettoken:fleet-token-broker-lean:$brokerVersion")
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
