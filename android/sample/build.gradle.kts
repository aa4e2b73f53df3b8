// A driver app and a consumer app. They are built against stand-ins for Google's SDKs, unless -PgoogleSdks is given.

plugins {
    id("com.android.application")
    kotlin("android")
    id("ru.vyarus.animalsniffer")
}

val brokerArtifact: String by rootProject.extra
val usesGoogleSdks = hasProperty("googleSdks")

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
        include("arm64-v8a", "armeabi-v7a", "x86", "x86_64")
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
