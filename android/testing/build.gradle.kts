// The test kit for apps.

plugins {
    kotlin("jvm")
    id("org.jetbrains.dokka")
    id("ru.vyarus.animalsniffer")
    `maven-publish`
}

description = "A scripted token source and a movable clock for an app's tests"

kotlin {
    explicitApi()
    compilerOptions {
        moduleName = "fleet-token-testing"
        freeCompilerArgs.add("-Xjdk-release=1.8")
    }
}

dependencies {
    api(libs.bundles.api)
    // The app chooses the build.
    compileOnly(project(":broker", "classes"))
}

publishing.publications.register<MavenPublication>("kit") {
    artifactId = "fleet-token-broker-testing"
    from(components["java"])
}
