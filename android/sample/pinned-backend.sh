#!/usr/bin/env bash
# Puts HTTPS in front of `fleet-token serve --port 8080`, for PinningTest, until it is stopped. It needs openssl and
# socat. Each run makes new keys, and writes the network security config that the `instrumented` build is compiled with.
set -euo pipefail
trap 'kill $(jobs -p) 2>/dev/null' EXIT
mkdir -p "$(dirname "$0")"/build/pinned/res/{raw,xml}
cd "$(dirname "$0")/build/pinned"

serve() {
    local name=$1 port=$2
    local new=(req -x509 -newkey rsa:2048 -nodes -days 2)
    openssl "${new[@]}" -subj "/CN=$name CA" -keyout "$name-ca.key" -out "res/raw/${name}_ca.pem"
    openssl "${new[@]}" -subj "/CN=$name" -keyout "$name.key" -out "$name.pem" \
        -CA "res/raw/${name}_ca.pem" -CAkey "$name-ca.key" \
        -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:10.0.2.2,IP:127.0.0.1
    socat "OPENSSL-LISTEN:$port,bind=127.0.0.1,reuseaddr,fork,verify=0,cert=$name.pem,key=$name.key" TCP:127.0.0.1:8080 &
}
serve pinned 8443
serve unpinned 8444

pin=$(openssl pkey -in pinned-ca.key -pubout -outform der | openssl dgst -sha256 -binary | base64)
cat >res/xml/network_security_config.xml <<XML
<?xml version="1.0" encoding="utf-8"?>
<network-security-config>
    <domain-config cleartextTrafficPermitted="true">
        <domain includeSubdomains="false">10.0.2.2</domain>
        <trust-anchors>
            <certificates src="@raw/pinned_ca" />
            <certificates src="@raw/unpinned_ca" />
        </trust-anchors>
        <pin-set><pin digest="SHA-256">$pin</pin></pin-set>
    </domain-config>
</network-security-config>
XML
wait
