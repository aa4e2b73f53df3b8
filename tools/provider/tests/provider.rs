//! The provider, over real HTTP.
#![allow(clippy::unwrap_used)]

use aws_lc_rs::{
    encoding::AsDer,
    rsa::{KeyPair, KeySize, PublicKeyComponents},
    signature::RSA_PKCS1_2048_8192_SHA256,
};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use fleet_token_provider::{Account, Kind, Provider, UrlSecret};
use reqwest::{
    Method,
    blocking::{Client, RequestBuilder},
};
use serde_json::{Value, json};

fn request(provider: &Provider, method: Method, path: &str) -> RequestBuilder {
    Client::builder().no_proxy().build().unwrap().request(method, format!("{}{path}", provider.url()))
}

fn get(provider: &Provider, path: &str) -> (u16, Value) {
    let response = request(provider, Method::GET, path).send().unwrap();
    (response.status().as_u16(), serde_json::from_slice(&response.bytes().unwrap()).unwrap())
}

fn token(provider: &Provider, path: &str) -> String {
    get(provider, path).1["token"].as_str().unwrap().to_owned()
}

fn order(provider: &Provider, faults: Value) -> u16 {
    let put = request(provider, Method::PUT, "/faults").header("Content-Type", "application/json");
    put.body(faults.to_string()).send().unwrap().status().as_u16()
}

fn present(provider: &Provider, token: &str, resource: &str) -> u16 {
    let call = request(provider, Method::GET, &format!("/fleet-engine/{resource}"));
    call.bearer_auth(token).send().unwrap().status().as_u16()
}

fn part(token: &str, index: usize) -> Value {
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(token.split('.').nth(index).unwrap()).unwrap()).unwrap()
}

fn key_file() -> Value {
    let der = KeyPair::generate(KeySize::Rsa2048).unwrap().as_der().unwrap();
    let label = "PRIVATE KEY";
    let pem = format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", STANDARD.encode(der.as_ref()));
    json!({"type": "service_account", "private_key_id": "k1", "private_key": pem, "client_email": "me@example.com"})
}

#[test]
fn signs_all_nine_kinds_with_published_keys() {
    let provider = Provider::start().unwrap();
    let keys = get(&provider, "/.well-known/jwks.json").1["keys"].as_array().unwrap().clone();
    let expected = [
        json!({"vehicleid": "x"}),
        json!({"tripid": "x"}),
        json!({"deliveryvehicleid": "x"}),
        json!({"trackingid": "x"}),
        json!({"taskid": "*", "deliveryvehicleid": "*"}),
        json!({"vehicleid": "*", "tripid": "*"}),
        json!({"taskid": "*"}),
        json!({"taskids": ["*"]}),
        json!({"deliveryvehicleid": "*"}),
    ];
    assert_eq!(keys.len(), 7);
    for (kind, authorization) in Kind::DEVICE.into_iter().chain(Kind::SERVER).zip(expected) {
        let token = provider.sign(kind, "x").unwrap();
        assert_eq!(part(&token, 1)["authorization"], authorization);
        let key = keys.iter().find(|key| key["kid"] == part(&token, 0)["kid"]).unwrap();
        let [n, e] = ["n", "e"].map(|name| URL_SAFE_NO_PAD.decode(key[name].as_str().unwrap()).unwrap());
        let (message, signature) = token.rsplit_once('.').unwrap();
        let signature = URL_SAFE_NO_PAD.decode(signature).unwrap();
        PublicKeyComponents { n, e }
            .verify(&RSA_PKCS1_2048_8192_SHA256, message.as_bytes(), &signature)
            .unwrap();
    }
}

#[test]
fn serves_device_roles_and_nothing_wider() {
    let provider = Provider::start().unwrap();
    for kind in Kind::DEVICE {
        let (status, reply) = get(&provider, &format!("/token/{}/x", kind.role()));
        assert_eq!((status, &reply["expiresInSeconds"]), (200, &json!(3600)));
    }
    for (path, status) in [
        ("/token/fleet_reader", 200),
        ("/token/delivery_consumer?task_id=t", 200),
        ("/token/driver", 400),
        ("/token/driver/*", 400),
        ("/token/driver/%2A", 400),
        ("/token/delivery_driver/van?task_id=*", 400),
        ("/token/server", 403),
        ("/token/delivery_server/x", 403),
    ] {
        assert_eq!(get(&provider, path).0, status, "{path}");
    }
    assert_eq!(get(&provider, "/stats").1["tokenRequests"], 13);

    provider.end_trip("over");
    for (path, status) in [
        ("/token/consumer/over", 403),
        ("/token/consumer?id=over", 403),
        ("/token/delivery_driver/van?task_id=over", 403),
        ("/token/consumer/next", 200),
    ] {
        assert_eq!(get(&provider, path).0, status, "{path}");
    }

    let rebound = request(&provider, Method::GET, "/token/driver/x").header("Host", "pages.example:80");
    assert_eq!(rebound.send().unwrap().status(), 421);
}

#[test]
fn the_stand_in_checks_signature_expiry_and_scope() {
    let provider = Provider::start().unwrap();
    let (mine, theirs) = (token(&provider, "/token/driver/van"), token(&provider, "/token/driver/bus"));
    assert_eq!(present(&provider, &mine, "vehicles/van"), 200);
    assert_eq!(present(&provider, &mine, "vehicles/bus"), 403);
    assert_eq!(present(&provider, &mine, "trips/van"), 403);

    let forged = format!("{}.{}", theirs.rsplit_once('.').unwrap().0, mine.rsplit_once('.').unwrap().1);
    assert_eq!(present(&provider, &forged, "vehicles/bus"), 401);
    order(&provider, json!({"clockSkewSeconds": 3601}));
    assert_eq!(present(&provider, &mine, "vehicles/van"), 401);
}

#[test]
fn faults_are_ordered_over_http() {
    let provider = Provider::start().unwrap();
    let fetch = || request(&provider, Method::GET, "/token/driver/van");

    order(&provider, json!({"status": 429, "retryAfterSeconds": 7, "times": 1}));
    let busy = fetch().send().unwrap();
    assert_eq!((busy.status().as_u16(), busy.headers()["retry-after"].to_str().unwrap()), (429, "7"));
    let healthy = part(&token(&provider, "/token/driver/van"), 1);

    order(&provider, json!({"lifeSeconds": 5, "clockSkewSeconds": -86400}));
    let skewed = part(&token(&provider, "/token/driver/van"), 1);
    assert_eq!(skewed["exp"].as_u64().unwrap() - skewed["iat"].as_u64().unwrap(), 5);
    assert!(skewed["iat"].as_u64().unwrap() + 80_000 < healthy["iat"].as_u64().unwrap());

    order(&provider, json!({"outage": true}));
    assert!(fetch().send().and_then(|response| response.bytes()).is_err());
    order(&provider, json!({"delayMs": 600_000}));
    assert!(fetch().timeout(std::time::Duration::from_millis(50)).send().unwrap_err().is_timeout());

    for nonsense in [json!({"delay": 1}), json!({"status": 42}), json!({"times": 0})] {
        assert_eq!(order(&provider, nonsense), 422);
    }
    request(&provider, Method::DELETE, "/faults").send().unwrap();
    assert_eq!(fetch().send().unwrap().status(), 200);
}

#[test]
fn a_users_key_signs_its_role_and_never_a_servers_token() {
    let file = key_file().to_string();
    let account = Account::from_key_file("driver", file.as_bytes()).unwrap();
    let provider = Provider::start_with(0, vec![account], UrlSecret::generate().unwrap()).unwrap();

    let own = token(&provider, "/token/driver/van");
    assert_eq!([&part(&own, 1)["iss"], &part(&own, 1)["sub"]], ["me@example.com"; 2]);
    assert_eq!(part(&own, 0)["kid"], "k1");
    assert_eq!(present(&provider, &own, "vehicles/van"), 200);
    assert_ne!(part(&token(&provider, "/token/consumer/trip"), 0)["kid"], "k1");

    order(&provider, json!({"serverToken": true}));
    let wide = token(&provider, "/token/driver/van");
    assert_eq!(part(&wide, 1)["authorization"]["vehicleid"], "*");
    assert_ne!(part(&wide, 0)["kid"], "k1");
    for role in ["server", "delivery_server"] {
        assert!(Account::from_key_file(role, file.as_bytes()).is_err());
    }
}

#[test]
fn no_route_answers_without_the_whole_secret() {
    let secret = "0123456789abcdef0123456789abcdef";
    let provider = Provider::start_with(0, Vec::new(), UrlSecret::parse(secret).unwrap()).unwrap();
    let origin = provider.url().strip_suffix(&format!("/{secret}")).unwrap();
    let client = Client::builder().no_proxy().build().unwrap();
    let near_misses =
        [&secret[..31], &format!("{secret}0"), &secret.replace('f', "e"), &format!("x/{secret}"), ""];
    let prefixes: Vec<_> = near_misses.iter().map(|text| format!("/{text}")).chain([String::new()]).collect();
    for (method, path, status) in [
        (Method::GET, "/token/driver/van%207", 200),
        (Method::POST, "/token/delivery_consumer?task_id=t", 200),
        (Method::GET, "/.well-known/jwks.json", 200),
        (Method::GET, "/fleet-engine/vehicles/van", 401),
        (Method::PUT, "/faults", 415),
        (Method::DELETE, "/faults", 204),
        (Method::GET, "/stats", 200),
    ] {
        for prefix in &prefixes {
            let refused = client.request(method.clone(), format!("{origin}{prefix}{path}")).send().unwrap();
            assert_eq!(refused.status(), 404, "{prefix}{path}");
            assert!(!refused.text().unwrap().contains(secret));
        }
        assert_eq!(request(&provider, method, path).send().unwrap().status(), status, "{path}");
    }
    assert_eq!(provider.requests(), 2);
}

#[test]
fn a_wrong_key_file_is_explained_and_not_quoted() {
    let good = key_file();
    let with = |name: &str, value: Value| {
        let mut file = good.clone();
        file[name] = value;
        file.to_string()
    };
    for (file, says) in [
        (String::new(), "empty"),
        (r#"{"private_key": SECRET"#.to_owned(), "not valid JSON"),
        (r#""SECRET""#.to_owned(), "service_account"),
        (good["private_key"].as_str().unwrap().to_owned(), "bare PEM"),
        (with("type", json!("SECRET")), "service_account"),
        (with("client_email", json!(null)), "client_email"),
        (with("private_key_id", json!(7)), "private_key_id"),
        (with("private_key", json!("SECRET")), "RSA"),
    ] {
        let error = Account::from_key_file("driver", file.as_bytes()).err().unwrap().to_string();
        assert!(error.contains(says) && !error.contains("SECRET") && !error.contains("MII"), "{error}");
    }
}
