<?xml version="1.0" encoding="utf-8"?>
<!-- For `fleet-token serve` on the emulator's host. In the `instrumented` build, pinned-backend.sh replaces this file. -->
<network-security-config>
    <domain-config cleartextTrafficPermitted="true">
        <domain includeSubdomains="false">10.0.2.2</domain>
    </domain-config>
</network-security-config>
