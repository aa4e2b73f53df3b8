# JNA's native half finds its classes and their members by name.
-keep class com.sun.jna.** { *; }
-dontwarn java.awt.**

# It binds native methods, structure fields and callbacks by reflection too.
-keepattributes RuntimeVisibleAnnotations
-keepclasseswithmembernames,includedescriptorclasses class dev.fleettoken.internal.** { native <methods>; }
# Of the bindings' structures and callbacks, only those that the app still uses.
-if class dev.fleettoken.internal.core.** extends com.sun.jna.Structure
-keep class dev.fleettoken.internal.core.<1> { *; }
-if class dev.fleettoken.internal.core.** implements com.sun.jna.Callback
-keep class dev.fleettoken.internal.core.<1> { *; }

# A trust manager's form that takes the host is called by reflection alone. Without it, its pins would be skipped.
-keepclassmembers class * {
    public *** checkServerTrusted(java.security.cert.X509Certificate[], java.lang.String, java.lang.String);
}

# So that a release log says `FleetTokenException$Unauthorized`.
-keepnames class dev.fleettoken.FleetTokenException*

# An app has at most some of what the adapters refer to. Only the types that they use are named.
-dontwarn com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.AuthTokenContext*
-dontwarn com.google.android.libraries.mapsplatform.transportation.consumer.auth.AuthToken*
-dontwarn okhttp3.Interceptor*,okhttp3.Request*,okhttp3.Response,okhttp3.HttpUrl*
-dontwarn okhttp3.OkHttpClient*,okhttp3.Cache,okhttp3.Call,okhttp3.ConnectionPool
-dontwarn okhttp3.Headers*,okhttp3.MediaType*,okhttp3.ResponseBody
-dontwarn io.grpc.CallCredentials*,io.grpc.CallOptions,io.grpc.Channel,io.grpc.ClientCall*,io.grpc.ClientInterceptor
-dontwarn io.grpc.ForwardingClientCall*,io.grpc.Metadata*,io.grpc.MethodDescriptor,io.grpc.SecurityLevel,io.grpc.Status*
