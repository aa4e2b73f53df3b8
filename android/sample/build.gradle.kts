// A driver app and a consumer app. They are built against stand-ins for Google's SDKs, unless -PgoogleSdks is given.

plugins {
    id("com.android.application")
    kotlin("android")
    id("ru.vyarus.animalsniffer")
}

val brokerArtifact: String by rootProject.extra
val usesGoogleSdks = hasProperty("googleSdks")
val abis = listOf("arm64-v8a", "armeabi-v7a", "x86", "x86_64")

android {
    namespace = "dev.fleettoken.sample"
    compileSdk = if (usesGoogleSdks) 36 else libs.versions.compileSdk.get().toInt()

    defaultConfig {
        minSdk = libs.versions.minSdk.get().toInt()
        targetSdk = compileSdk
        testInstrumentationRunner = "androidx.test.runner.AndroidJUnitRunner"
    }

    // JNA also has libraries for processors that the NDK has dropped, and the broker has none for those.
    packaging.jniLibs.excludes += listOf("lib/armeabi/**", "lib/mips/**", "lib/mips64/**")

    splits.abi {
        isEnable = hasProperty("abiSplits")
        reset()
        abis.forEach { include(it) }
    }

    // Two apps, since the Driver SDK's Navigation SDK cannot be linked beside the Consumer SDK's Maps SDK.
    flavorDimensions += "sdk"
    productFlavors.create("driver")
    productFlavors.create("consumer")

    val release = buildTypes.getByName("release") {
        isMinifyEnabled = true
        signingConfig = signingConfigs.getByName("debug")
        proguardFiles(getDefaultProguardFile("proguard-android-optimize.txt"))
        if (usesGoogleSdks) proguardFiles("google-sdks.pro")
    }

    // The device tests run against a shrunk app. To run them, start pinned-backend.sh before building it.
    buildTypes.create("instrumented") {
        initWith(release)
        matchingFallbacks += "release"
        proguardFiles("instrumented.pro")
        testProguardFiles("test-apk.pro")
    }
    testBuildType = "instrumented"
    sourceSets.getByName("instrumented").res.srcDir("build/pinned/res")

    // The Navigation SDK, which the Driver SDK brings in, asks for this. The broker does not.
    compileOptions.isCoreLibraryDesugaringEnabled = usesGoogleSdks

    lint.checkReleaseBuilds = false
}

dependencies {
    // With -Ppublished the app takes the very AAR that is in the repository, as yours would.
    implementation(if (hasProperty("published")) "dev.fleettoken:$brokerArtifact:$version" else project(":broker"))
    if (usesGoogleSdks) {
        "driverImplementation"(libs.google.driver)
        "consumerImplementation"(libs.google.consumer)
        "consumerImplementation"(libs.google.maps)
        coreLibraryDesugaring(libs.desugared.jdk)
    } else {
        implementation(project(":stand-ins"))
    }
    androidTestImplementation(libs.androidx.test.runner)
}

tasks.register("checkAbiSplits") {
    description = "With -PabiSplits, checks that each APK has both native libraries, for its own processor alone."
    dependsOn("assembleRelease")
    doLast {
        for ((app, abi) in listOf("driver", "consumer").flatMap { app -> abis.map { app to it } }) {
            val apk = layout.buildDirectory.file("outputs/apk/$app/release/sample-$app-$abi-release.apk")
            val found = zipTree(apk).matching { include("lib/**") }.map { "${it.parentFile.name}/${it.name}" }
            val expected = setOf("$abi/libfleet_token_broker.so", "$abi/libjnidispatch.so")
            check(found.toSet() == expected) { "the $app app for $abi has $found" }
        }
    }
}
