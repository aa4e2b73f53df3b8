rootProject.name = "fleet-token"

include("bindings", "broker", "broker-jvm", "testing", "stand-ins", "tests", "sample", "bench")
project(":bench").projectDir = file("../tools/bench/kotlin")

// For `cargo xtask test recipes`. No other run pays for its libraries.
if (providers.gradleProperty("recipes").isPresent) include("recipes")

// Where the library is published. A trial's native libraries would not load, so it has a repository of its own.
val cargoTarget = file("..").resolve(System.getenv("CARGO_TARGET_DIR") ?: "target")
val repository = cargoTarget.resolve(if (providers.gradleProperty("trial").isPresent) "trial-maven" else "maven")
gradle.rootProject {
    extra["cargoTarget"] = cargoTarget
    extra["repository"] = repository
}

dependencyResolutionManagement {
    repositories {
        // For the sample, with -Ppublished.
        exclusiveContent {
            forRepository { maven(url = repository) }
            filter { includeGroup("dev.fleettoken") }
        }
        // The signature of Android 8's API is a single file, and some mirrors lack its POM.
        exclusiveContent {
            forRepository { mavenCentral { metadataSources { artifact() } } }
            filter { includeGroup("com.toasttab.android") }
        }
        mavenCentral()
        google()
    }
}
