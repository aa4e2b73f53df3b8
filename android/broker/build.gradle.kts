// The library. Its two builds have the same classes, and differ only in their native libraries: -Plean picks those.

plugins {
    id("com.android.library")
    kotlin("android")
    id("org.jetbrains.dokka")
    id("ru.vyarus.animalsniffer")
    `maven-publish`
}

description = "Fetches, stores and refreshes Fleet Engine tokens inside driver and consumer apps"

val packageInputs: File by rootProject.extra
val brokerArtifact: String by rootProject.extra

android {
    namespace = "dev.fleettoken"
    compileSdk = libs.versions.compileSdk.get().toInt()
    defaultConfig {
        minSdk = libs.versions.minSdk.get().toInt()
        consumerProguardFiles("consumer-rules.pro")
    }
    sourceSets.getByName("main") {
        jniLibs.srcDir(packageInputs.resolve("jni"))
        resources.srcDir(packageInputs.resolve("notices"))
    }
    // They are stripped already.
    packaging.jniLibs.keepDebugSymbols += "**/*.so"
    publishing.singleVariant("release")
    lint {
        warningsAsErrors = true
        // These go by the calendar, and the catalogue holds some versions back on purpose.
        disable += listOf("AndroidGradlePluginVersion", "GradleDependency", "NewerVersionAvailable")
    }
}

kotlin {
    explicitApi()
    compilerOptions.moduleName = "fleet-token-broker"
}

val bindings by configurations.creating { isTransitive = false }

dependencies {
    bindings(project(":bindings"))
    // As a file, which the Android plugin packs into the AAR.
    implementation(files(bindings))
    api(libs.bundles.api)
    implementation(variantOf(libs.jna) { artifactType("aar") })
    compileOnly(libs.bundles.optional)
    compileOnly(project(":stand-ins"))
}

// The same classes for the modules that are plain JVM code, which cannot read an AAR.
val classesJar by tasks.registering(Jar::class) {
    from(tasks.named { it == "compileReleaseKotlin" }) { include("**/*.class", "**/*.kotlin_module") }
    from(bindings.elements.map { zipTree(it.single().asFile) }) { exclude("META-INF/MANIFEST.MF") }
    includeEmptyDirs = false
}
configurations.consumable("classes") { outgoing.artifact(classesJar) }
