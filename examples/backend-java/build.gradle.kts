plugins { java }

repositories { mavenCentral() }

val formatter by configurations.creating { isTransitive = false }

dependencies {
    implementation("com.google.maps:fleetengine-auth:2.0.0")
    formatter("com.google.googlejavaformat:google-java-format:1.28.0:all-deps")
}

tasks.withType<JavaCompile>().configureEach {
    options.release = 17
    options.compilerArgs.addAll(listOf("-Xlint:all", "-Werror"))
}

tasks.register("writeClassPath") {
    description = "Writes the class path on which ../test starts TestServer."
    val classPath = sourceSets.test.get().runtimeClasspath
    val file = layout.buildDirectory.file("class-path")
    dependsOn(classPath)
    doLast { file.get().asFile.writeText(classPath.asPath) }
}

val formatterFlags = mapOf("checkFormat" to listOf("--dry-run", "--set-exit-if-changed"), "format" to listOf("-i"))
for ((name, flags) in formatterFlags) {
    tasks.register<JavaExec>(name) {
        classpath = formatter
        args(flags + fileTree("src") { include("**/*.java") })
    }
}
