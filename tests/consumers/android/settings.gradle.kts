// An app that knows the library only as published. xtask copies it out of the checkout, with the version catalogue.

include("app", "kotlin")

dependencyResolutionManagement {
    repositories {
        exclusiveContent {
            forRepository { maven(url = file(providers.gradleProperty("brokerRepository"))) }
            filter { includeGroup("dev.fleettoken") }
        }
        mavenCentral()
        google()
    }
}
