# The tests are an APK of their own, so R8 cannot see what they call. The broker's internals and JNA are not named
# here: they are shrunk as in any app, by the rules in the AAR.
-keep public class dev.fleettoken.* { public *; }
-keep class dev.fleettoken.sample.** { *; }
-keep class com.google.android.libraries.mapsplatform.transportation.**.AuthToken* { *; }
-keep class kotlin.** { *; }
-keep class androidx.tracing.** { *; }
