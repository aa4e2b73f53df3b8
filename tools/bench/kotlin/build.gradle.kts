// The Kotlin figures. `cargo xtask bench` and `lint` build this, after generating the bindings of the bare call.

import org.jetbrains.kotlin.gradle.tasks.KotlinCompile

plugins { kotlin("jvm") }

val fromCargo: File by rootProject.extra

val bare by sourceSets.creating { kotlin.srcDir(fromCargo.resolve("bench-bindings")) }
tasks.named<KotlinCompile>("compileBareKotlin") { compilerOptions.suppressWarnings = true }
sourceSets.main { kotlin.setSrcDirs(listOf("src")) }

dependencies {
    "bareCompileOnly"(libs.bundles.api)
    "bareCompileOnly"(libs.jna)
    implementation(bare.output)
    implementation(project(":broker", "classes"))
    implementation(project(":testing"))
    implementation(project(":stand-ins"))
    implementation(libs.jna)
    implementation(libs.google.auth)
    implementation(libs.okhttp)
    compileOnly(libs.android.all)
}
