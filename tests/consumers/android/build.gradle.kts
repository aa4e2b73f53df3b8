buildscript {
    repositories {
        mavenCentral()
        google()
    }
    dependencies { classpath(libs.plugin.android) }
}
