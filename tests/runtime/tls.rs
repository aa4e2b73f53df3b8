//! Certificates, over real TLS.

use std::{
    io::{Read, Write},
    net::TcpListener,
    sync::Arc,
    thread,
};

use fleet_token_broker::{Broker, ErrorKind, HttpSource, TestClock};
use rcgen::{
    BasicConstraints, Certificate, CertificateParams, CertifiedIssuer, DnType, IsCa, Issuer, KeyPair,
};
use rustls::{
    RootCertStore, ServerConfig,
    crypto::aws_lc_rs::default_provider,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{NoClientAuth, WebPkiClientVerifier, danger::ClientCertVerifier},
};

use crate::{harness::*, server::*};

fn new_ca(name: &str) -> (CertificateParams, KeyPair) {
    let mut ca = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    ca.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    ca.distinguished_name.push(DnType::CommonName, name);
    (ca, KeyPair::generate().unwrap())
}

fn root_ca() -> CertifiedIssuer<'static, KeyPair> {
    let (ca, key) = new_ca("test CA");
    CertifiedIssuer::self_signed(ca, key).unwrap()
}

/// A server's settings, with a certificate that `ca` has made for `host`.
fn config(host: &str, ca: &Issuer<KeyPair>, clients: Arc<dyn ClientCertVerifier>) -> ServerConfig {
    let key = KeyPair::generate().unwrap();
    config_with(
        CertificateParams::new([host.to_owned()]).unwrap().signed_by(&key, ca).unwrap(),
        &key,
        clients,
    )
}

fn config_with(leaf: Certificate, key: &KeyPair, clients: Arc<dyn ClientCertVerifier>) -> ServerConfig {
    ServerConfig::builder_with_provider(default_provider().into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_client_cert_verifier(clients)
        .with_single_cert(vec![leaf.into()], PrivateKeyDer::try_from(key.serialize_der()).unwrap())
        .unwrap()
}

fn source_for(server: &Server) -> HttpSource {
    HttpSource::new(format!("https://127.0.0.1:{}/t?key=SECRET", server.port))
}

/// A server whose certificate names `host`, a source for it, and its CA.
fn serve(host: &str) -> (Server, HttpSource, String) {
    let ca = root_ca();
    let server = Server::start(Some(config(host, &ca, Arc::new(NoClientAuth))), good_reply);
    let source = source_for(&server);
    (server, source, ca.pem())
}

#[test]
fn an_extra_ca_is_trusted_however_its_file_was_saved() {
    let (_server, source, ca) = serve("127.0.0.1");
    let windows = format!("\u{feff}{}", ca.replace('\n', "\r\n"));
    let little_endian = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big_endian = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let code_page = [b"Z\xFCrich\r\n", ca.as_bytes()].concat();
    let der = CertificateDer::from_pem_slice(ca.as_bytes()).unwrap().to_vec();
    let texts = [
        format!("ca.crt: |\n    {}", ca.replace('\n', "\n    ")),
        format!("{}Bag Attributes\n{}", root_ca().pem(), ca.replace('\n', " \n\t")),
        // Two files, joined with the second one's byte-order mark still on it.
        root_ca().pem() + &windows,
        ca.replace('\n', "\r"),
        windows,
        ca,
    ];
    for file in texts.map(String::into_bytes).into_iter().chain([little_endian, big_endian, code_page, der]) {
        App::new(source.clone().extra_ca(file)).token().unwrap();
    }
}

#[test]
fn an_extra_ca_that_cannot_be_read_whole_is_refused() {
    let ca = root_ca().pem();
    let utf32: Vec<_> = format!("\u{feff}{ca}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    for (file, says) in [
        (format!("{ca}{}", &ca[..200]).into_bytes(), "is damaged"),
        (format!("{}\n{ca}", &ca[..200]).into(), "is damaged"),
        (format!("{}{ca}", ca.replacen("MII", "M?I", 1)).into(), "is damaged"),
        (format!("{}{ca}", ca.replacen("MII", "AII", 1)).into(), "is damaged"),
        (format!("{}{ca}", ca.trim_end()).into(), "line of its own"),
        (ca.replace('\n', " ").into(), "line of its own"),
        (serde_json::json!({"ca": ca}).to_string().into(), "line of its own"),
        (utf32, "save it as UTF-8"),
        (KeyPair::generate().unwrap().serialize_pem().into(), "private key"),
        (Vec::new(), "PEM or DER"),
    ] {
        let source = HttpSource::new("https://localhost/t").extra_ca(file);
        assert_fails(Broker::builder(source).build(), ErrorKind::Invalid, says);
    }
}

#[test]
fn an_unknown_ca_gets_no_request() {
    let (server, source, _) = serve("127.0.0.1");
    assert_fails(App::new(source).token(), ErrorKind::Unavailable, "certificate");
    assert!(server.requests.try_recv().is_err());
}

#[test]
fn another_hosts_certificate_gets_no_request() {
    let (server, source, ca) = serve("api.example");
    assert_fails(App::new(source.extra_ca(ca)).token(), ErrorKind::Unavailable, "certificate");
    assert!(server.requests.try_recv().is_err());
}

#[test]
fn each_fault_of_a_servers_certificates_is_named_in_words() {
    let (root, (middle, key)) = (root_ca(), new_ca("intermediate"));
    let middle = CertifiedIssuer::signed_by(middle, key, &root).unwrap();
    let (self_signed, key) = new_ca("openssl req -x509");
    let mut roots = RootCertStore::empty();
    roots.add(root.der().clone()).unwrap();
    let demands = WebPkiClientVerifier::builder_with_provider(roots.into(), default_provider().into());
    for (config, says) in [
        (config("127.0.0.1", &middle, Arc::new(NoClientAuth)), "intermediate"),
        (config_with(self_signed.self_signed(&key).unwrap(), &key, Arc::new(NoClientAuth)), "self-signed"),
        (config("127.0.0.1", &root, demands.build().unwrap()), "client certificate"),
    ] {
        let server = Server::start(Some(config), good_reply);
        assert_fails(
            App::new(source_for(&server).extra_ca(root.pem())).token(),
            ErrorKind::Unavailable,
            says,
        );
    }
}

#[test]
fn a_handshake_that_cannot_begin_is_named_in_words() {
    const HANDSHAKE_FAILURE: &[u8] = &[21, 3, 3, 0, 2, 2, 40];
    for (answer, says) in
        [(HANDSHAKE_FAILURE, "cipher in common"), (b"HTTP/1.1 400 No\r\n\r\n", "plain HTTP")]
    {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let source = HttpSource::new(format!("https://{}/t", listener.local_addr().unwrap()));
        thread::spawn(move || {
            for mut socket in listener.incoming().flatten() {
                let _ = socket.read(&mut [0; 8192]).and_then(|_| socket.write_all(answer));
            }
        });
        assert_fails(App::new(source.extra_ca(root_ca().pem())).token(), ErrorKind::Unavailable, says);
    }
}

#[test]
fn a_proxy_that_is_down_is_not_blamed_on_the_backend() {
    let (_server, source, ca) = serve("127.0.0.1");
    let (_port, closed) = closed_port();
    let source = source.extra_ca(ca).proxy(closed);
    assert_fails(App::new(source).token(), ErrorKind::Unavailable, "could not reach the proxy");
}

/// The test server never sends TLS's closing alert.
#[test]
fn a_reply_with_no_length_and_no_closing_alert_is_taken_if_it_is_whole() {
    let fetch = |head: &'static str, kept: usize| {
        let (ca, token) = (root_ca(), TestClock::new().token(&van(), HOUR));
        let reply = format!("HTTP/1.1 200 OK\r\n{head}\r\n{}", &token[..kept.min(token.len())]);
        let config = config("127.0.0.1", &ca, Arc::new(NoClientAuth));
        let server = Server::start(Some(config), move |_| reply.clone().into());
        App::new(source_for(&server).extra_ca(ca.pem())).token()
    };
    fetch("", usize::MAX).unwrap();
    assert_fails(fetch("", 100), ErrorKind::Unavailable, "broke off");
    assert_fails(fetch("Content-Length: 9999\r\n", usize::MAX), ErrorKind::Unavailable, "broke off");
}
