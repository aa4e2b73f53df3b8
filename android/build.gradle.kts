// What the modules share. docs/contributing.md describes them, and the properties that switch this build.

import org.gradle.api.tasks.testing.logging.TestExceptionFormat
import org.jetbrains.dokka.gradle.DokkaExtension
import org.jetbrains.kotlin.gradle.dsl.JvmDefaultMode
import org.jetbrains.kotlin.gradle.dsl.JvmTarget
import org.jetbrains.kotlin.gradle.dsl.KotlinVersion
import org.jetbrains.kotlin.gradle.tasks.KotlinCompile

buildscript {
    repositories {
        mavenCentral()
        google()
    }
    dependencies { classpath(libs.bundles.gradle.plugins) }
}

val cargoTarget: File by extra
val build = if (hasProperty("lean")) "lean" else "standard"

// `cargo xtask` leaves the bindings, the native libraries and their notices here. The switch that picks a trial's
// libraries also picks its repository, so they cannot reach the real one.
val fromCargo by extra(cargoTarget.resolve("gradle-inputs"))
extra["packageInputs"] = fromCargo.resolve(if (hasProperty("trial")) "trial/$build" else "release/$build")
extra["brokerArtifact"] = if (build == "lean") "fleet-token-broker-lean" else "fleet-token-broker"

val crateVersion = file("../Cargo.toml").readText().substringAfter("[workspace.package]")
    .substringAfter("version = \"").substringBefore('"')
val android8Signature = "${libs.android8.signature.get()}@signature"

subprojects {
    group = "dev.fleettoken"
    version = crateVersion

    tasks.withType<KotlinCompile>().configureEach {
        compilerOptions {
            // A compiler reads one language version beyond its own, so this serves apps on Kotlin 1.9.
            languageVersion = KotlinVersion.fromVersion("2.0")
            apiVersion = KotlinVersion.fromVersion("2.0")
            freeCompilerArgs.add("-Xsuppress-version-warnings")
            jvmTarget = JvmTarget.JVM_1_8
            jvmDefault = JvmDefaultMode.ENABLE
            // As Android's build would make them. On a JVM, linking each at run time slows a launch.
            freeCompilerArgs.addAll("-Xlambdas=class", "-Xsam-conversions=class")
            allWarningsAsErrors = suppressWarnings.map { !it }
        }
    }

    plugins.withId("java") {
        tasks.withType<JavaCompile>().configureEach {
            options.release = 8
            options.compilerArgs.addAll(listOf("-Xlint:all,-options,-path,-classfile", "-Werror"))
        }
    }

    tasks.withType<Test>().configureEach {
        systemProperty("robolectric.offline", true)
        jvmArgs("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
        jvmArgs("--add-opens=java.base/java.io=ALL-UNNAMED", "--add-opens=java.base/jdk.internal.access=ALL-UNNAMED")
        outputs.upToDateWhen { false }
        testLogging.events("passed", "failed", "skipped")
        testLogging.exceptionFormat = TestExceptionFormat.FULL
    }

    plugins.withId("maven-publish") { apply(from = rootProject.file("gradle/publishing.gradle.kts")) }

    plugins.withId("org.jetbrains.dokka") {
        configure<DokkaExtension> {
            dokkaPublications.configureEach { offlineMode = true }
            dokkaSourceSets.configureEach {
                perPackageOption {
                    matchingRegex = """.*\.internal.*"""
                    suppress = true
                }
            }
        }
    }

    // Android lint finds a call that API 26 lacks only with a real SDK. This finds it with the stand-in too.
    plugins.withId("ru.vyarus.animalsniffer") { dependencies.add("signature", android8Signature) }
}

// For `cargo xtask test arm` and `cargo xtask bench`, which start JVMs of their own. Neither path has a native library.
for ((module, sources) in mapOf("tests" to "test", "bench" to "main")) {
    project(module).tasks.register("writeClassPath") {
        val classPath = project.the<SourceSetContainer>()[sources].runtimeClasspath
        dependsOn(classPath)
        doLast { fromCargo.resolve("$module-class-path").writeText(classPath.asPath) }
    }
}

tasks.register("lintAll") {
    group = "verification"
    description = "Runs ktlint, Android lint and the API 26 check."
    dependsOn("ktlintCheck", ":broker:lintRelease", ":broker:animalsnifferRelease")
    dependsOn(":bindings:animalsnifferMain", ":testing:animalsnifferMain")
    dependsOn(":sample:animalsnifferDriverDebug", ":sample:animalsnifferConsumerDebug")
}

val ktlint by configurations.creating { isTransitive = false }
dependencies { ktlint(variantOf(libs.ktlint) { classifier("all") }) }

for ((name, flags) in mapOf("ktlintCheck" to emptyList(), "ktlintFormat" to listOf("--format"))) {
    tasks.register<JavaExec>(name) {
        group = "verification"
        classpath = ktlint
        mainClass = "com.pinterest.ktlint.Main"
        workingDir = file("..")
        jvmArgs("-XX:TieredStopAtLevel=1")
        args(
            flags + "--relative" + listOf("android", "examples", "tests", "tools").flatMap {
                listOf("$it/**/*.kt", "$it/**/*.kts")
            },
        )
        args("!**/build/**", "!**/target/**", "!**/node_modules/**")
    }
}
