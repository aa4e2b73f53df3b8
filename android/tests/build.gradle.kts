// The tests, through the real native library and the development provider. They are a plain JVM module, so that one
// set of classes runs against both builds, and on an ARM JVM too.

import org.jetbrains.kotlin.gradle.dsl.KotlinVersion
import java.time.Duration

plugins { kotlin("jvm") }

val cargoTarget: File by rootProject.extra
val fromCargo: File by rootProject.extra

val broker by configurations.creating
val r8 by configurations.creating
val androidxAars by configurations.creating { isTransitive = false }
val okHttp5 by configurations.creating {
    extendsFrom(configurations.testImplementation.get())
    attributes.addAllLater(configurations.testRuntimeClasspath.get().attributes)
}

// Robolectric would otherwise download these itself, past Gradle's settings and its cache.
val androidImages = listOf(libs.robolectric.android8, libs.robolectric.android15).map {
    configurations.detachedConfiguration(dependencies.create(it.get()))
}
val collectAndroidImages by tasks.registering(Sync::class) {
    from(androidImages)
    into(layout.buildDirectory.dir("android-images"))
}

// Robolectric needs two AARs, which a JVM cannot read.
val androidxJar by tasks.registering(Jar::class) {
    archiveBaseName = "androidx-test"
    from(androidxAars.elements.map { aars -> aars.map { zipTree(zipTree(it).matching { include("*.jar") }.single()) } })
    include("androidx/**")
}

dependencies {
    broker(project(":broker", "classes"))
    r8(libs.r8)
    okHttp5(platform(libs.okhttp5.bom))
    androidxAars(variantOf(libs.androidx.test.monitor) { artifactType("aar") })
    androidxAars(variantOf(libs.androidx.test.idling) { artifactType("aar") })

    testImplementation(project(":broker", "classes"))
    testImplementation(project(":testing"))
    testImplementation(project(":stand-ins"))
    testImplementation(libs.jna)
    testImplementation(libs.bundles.optional)
    testImplementation(libs.junit)
    testImplementation(libs.robolectric) {
        exclude(group = "androidx.test")
        exclude(group = "androidx.test.espresso")
    }
    testImplementation(files(androidxJar))
    testImplementation(libs.okhttp.mockwebserver)
    testImplementation(libs.okhttp.tls)
    testImplementation(libs.grpc.okhttp)
    testImplementation(libs.grpc.stub)
    testImplementation(libs.android.all)
}

// Robolectric is built for a newer Java than the library is.
java.disableAutoTargetJvm()

tasks.compileTestKotlin {
    // For the Keystore seam, which is internal.
    friendPaths.from(broker)
    // No app reads these classes.
    compilerOptions.languageVersion = KotlinVersion.KOTLIN_2_2
}

// The manual's snippets, so that each is compiled and a test can run it.
kotlin.sourceSets.test { kotlin.srcDir("../sample/src/snippets/kotlin") }

// In a jar, from which JNA unpacks a copy for each class loader. From a folder, they would share one.
val (standardLibrary, leanLibrary) = listOf("standard", "lean").map { build ->
    tasks.register<Jar>("${build}LibraryJar") {
        archiveBaseName = "native-$build"
        entryCompression = ZipEntryCompression.STORED
        from(fromCargo.resolve("tests/$build"))
    }
}

tasks.withType<Test>().configureEach {
    testClassesDirs = sourceSets.test.get().output.classesDirs
    dependsOn(collectAndroidImages)
    systemProperty("robolectric.dependency.dir", collectAndroidImages.get().destinationDir)
    environment("FLEET_TOKEN_CLI", cargoTarget.resolve("debug/fleet-token"))
    maxHeapSize = "2g"
    // Each JVM starts a provider of its own, so the two share nothing.
    maxParallelForks = 2
    // Only a test that hangs gets this far.
    timeout = Duration.ofMinutes(30)
}

val testClasspath: FileCollection = sourceSets.test.get().runtimeClasspath

tasks.test {
    description = "Runs the tests against the lean build, which apps are told to take."
    classpath = testClasspath + files(leanLibrary)
    environment("FLEET_TOKEN_BUILD", "Lean")
    exclude("**/Packaging*")
}

tasks.register<Test>("standardTest") {
    description = "Runs the tests of the standard build's own client."
    classpath = testClasspath + files(standardLibrary)
    filter {
        setIncludePatterns("Network*", "Pins*", "NativeBoundary*", "*LeanBuild*")
        // A test that is asked for by name may be one for the lean build alone.
        isFailOnNoMatchingTests = false
    }
    exclude("**/Packaging*")
}

tasks.register<Test>("okHttp5Test") {
    description = "Runs the tests that use OkHttp with version 5, in place of the 4 that the library is compiled with."
    classpath = sourceSets.test.get().output + okHttp5 + files(leanLibrary)
    environment("FLEET_TOKEN_BUILD", "Lean")
    include("**/*OkHttp*", "**/*Interceptor*")
    // Its server is scripted through an interface that only MockWebServer 4 has.
    filter.excludeTestsMatching("*.aReplyWhoseEndComesAfterItsLastByte*")
    doFirst { check(classpath.any { it.name.startsWith("okhttp-jvm-5.") }) { "OkHttp 5 is not on the class path" } }
}

tasks.register<Test>("packagingTest") {
    description = "Runs the tests that shrink the library or load it twice. They need both builds."
    classpath = testClasspath
    include("**/Packaging*")
    dependsOn(standardLibrary, leanLibrary)
    doFirst {
        systemProperty("r8", r8.asPath)
        systemProperty("nativeJars", files(standardLibrary, leanLibrary).asPath)
    }
}
