// The few types of other people's SDKs that we compile against. Never published.

plugins { kotlin("jvm") }

dependencies {
    compileOnly(libs.bundles.api)
    compileOnly(libs.android.all)
}
