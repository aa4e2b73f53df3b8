rootProject.name = "fleet-token"

include("bindings", "broker", "broker-jvm", "testing", "stand-ins", "tests", "sample", "bench")
project(":bench").projectDir = file("../tools/bench/kotlin")

dependencyResolutionManagement {
    repositories {
        mavenCentral()
        google()
    }
}
