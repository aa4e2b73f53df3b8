// What the published modules share: the repository, the POM, the documentation and the signatures. The owner's
// details and key come from properties, which docs/contributing.md lists.

apply(plugin = "signing")

val repository: File by rootProject.extra
val publishing = the<PublishingExtension>()

fun setting(name: String) = providers.gradleProperty(name).filter { it.isNotBlank() }

// The jar for JVM tests has the library's classes, so it takes the library's sources and documentation.
val documented = if (name == "broker-jvm") project(":broker") else project

val sourcesArchive by tasks.registering(Jar::class) {
    archiveClassifier = "sources"
    from(documented.file("src/main/kotlin"))
    if (documented.name == "broker") from((rootProject.extra["fromCargo"] as File).resolve("bindings"))
}

val documentationArchive by tasks.registering(Jar::class) {
    archiveClassifier = "javadoc"
    dependsOn("${documented.path}:dokkaGeneratePublicationHtml")
    from(documented.layout.buildDirectory.dir("dokka/html"))
}

publishing.repositories.maven(url = repository)

publishing.publications.withType<MavenPublication>().configureEach {
    artifact(sourcesArchive)
    artifact(documentationArchive)
    // A POM cannot say that the two builds conflict. Gradle's own metadata, beside it, does.
    suppressAllPomMetadataWarnings()
    pom {
        name = provider { artifactId }
        description = provider { project.description }
        url = setting("pomUrl")
        licenses {
            license {
                name = "Apache-2.0"
                url = "https://www.apache.org/licenses/LICENSE-2.0.txt"
            }
        }
        setting("pomUrl").orNull?.let { home ->
            scm {
                url = home
                connection = setting("pomScm").orElse("scm:git:$home")
            }
        }
        setting("pomDeveloperName").orNull?.let { owner ->
            developers {
                developer {
                    name = owner
                    email = setting("pomDeveloperEmail")
                }
            }
        }
    }
}

setting("signingKey").orNull?.let { key ->
    configure<SigningExtension> {
        useInMemoryPgpKeys(key, setting("signingPassword").getOrElse(""))
        sign(publishing.publications)
    }
}
