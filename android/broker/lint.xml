<?xml version="1.0" encoding="utf-8"?>
<lint>
    <!-- It judges no certificate itself: it hands each chain to the system's trust manager, or to the app's. -->
    <issue id="CustomX509TrustManager"><ignore path="**/HostTrust.kt" /></issue>
</lint>
