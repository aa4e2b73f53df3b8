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

apply(from = "checks.gradle.kts")
