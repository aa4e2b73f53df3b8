// The library's classes with desktops' native libraries, for an app's unit tests. It has no source of its own.

plugins {
    `java-library`
    `maven-publish`
}

description = "The Fleet token broker with desktops' native libraries, for an app's JVM tests"

val packageInputs: File by rootProject.extra
val brokerArtifact: String by rootProject.extra
val broker by configurations.creating

dependencies {
    broker(project(":broker", "classes"))
    api(libs.bundles.api)
    runtimeOnly(libs.jna)
}

tasks.jar {
    from(broker.elements.map { zipTree(it.single().asFile) }) { exclude("META-INF/MANIFEST.MF") }
    from(packageInputs.resolve("jvm"))
}

// Both builds claim one capability, so that Gradle refuses an app that has both.
configurations.matching { it.name in setOf("apiElements", "runtimeElements") }.configureEach {
    for (artifact in setOf(brokerArtifact, "one-build-of-the-broker")) {
        outgoing.capability("${project.group}:$artifact-jvm:$version")
    }
}

publishing.publications.register<MavenPublication>("jvm") {
    artifactId = "$brokerArtifact-jvm"
    from(components["java"])
}

tasks.withType<PublishToMavenRepository>().configureEach {
    doFirst { check(packageInputs.resolve("jvm").exists()) { "Publish with `cargo xtask android`." } }
}
