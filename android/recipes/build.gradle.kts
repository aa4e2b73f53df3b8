// The manual's recipes for gRPC and AppAuth, tested with the real libraries. Run them with `cargo xtask test recipes`.

import java.time.Duration

plugins { kotlin("jvm") }

// The library's own tests prepare Robolectric and the native library.
val prepared = evaluationDependsOn(":tests").tasks
val androidImages = prepared.named<Sync>("collectAndroidImages")

// AppAuth comes as an AAR, which a JVM cannot read.
val appAuth by configurations.creating { isTransitive = false }
val unpackAppAuth by tasks.registering(Sync::class) {
    from(appAuth.elements.map { zipTree(it.single()) }) { include("classes.jar") }
    into(layout.buildDirectory.dir("appauth"))
}

dependencies {
    appAuth(variantOf(libs.appauth) { artifactType("aar") })

    implementation(project(":broker", "classes"))
    implementation(project(":stand-ins"))
    implementation(libs.bundles.api)
    implementation(files(unpackAppAuth).asFileTree)
    implementation(libs.google.delivery.client) {
        // These serve Google Cloud's servers. An app has OkHttp's transport in their place.
        for (name in listOf("netty-shaded", "googleapis", "grpclb", "xds")) exclude("io.grpc", "grpc-$name")
    }
    implementation(libs.google.delivery.transport)
    compileOnly(libs.android.all)

    testImplementation(project(":testing"))
    testImplementation(libs.jna)
    testImplementation(libs.junit)
    testImplementation(libs.okhttp.mockwebserver)
    testImplementation(libs.robolectric) {
        exclude(group = "androidx.test")
        exclude(group = "androidx.test.espresso")
    }
    testImplementation(libs.android.all)
    testRuntimeOnly(files(prepared.named("androidxJar"), prepared.named("leanLibraryJar")))
}

// Robolectric is built for a newer Java than the library is.
java.disableAutoTargetJvm()

tasks.test {
    dependsOn(androidImages)
    systemProperty("robolectric.dependency.dir", androidImages.get().destinationDir)
    systemProperty("loginServer", rootProject.file("../examples/build/test/login-server.js"))
    // Some of these would have Google's client look for the machine's own certificate.
    environment = environment.filterKeys { "GOOGLE" !in it }
    maxHeapSize = "1g"
    // Only a test that hangs gets this far.
    timeout = Duration.ofMinutes(10)
}
