//! The keyring store against a real Secret Service, which `cargo xtask test rust` starts on a private bus.
#![cfg(target_os = "linux")]
#![allow(clippy::unwrap_used)]

use std::{env, thread, time::Duration};

use fleet_token_broker::{Broker, HttpSource, KeyringStore, Scope, Store};
use fleet_token_provider::Provider;

fn store(name: &str) -> KeyringStore {
    let private = env::var_os("FLEET_TOKEN_TEST_KEYRING").is_some();
    assert!(private, "run these through `cargo xtask test rust`, so that they leave your own keyring alone");
    KeyringStore::new(name)
}

#[test]
#[ignore = "needs the private keyring that `cargo xtask test rust` starts"]
fn a_token_outlives_a_restart_but_not_a_sign_out() {
    let (provider, scope) = (Provider::start().unwrap(), Scope::driver("van"));
    let template = provider.template();
    let launch = || {
        let builder = Broker::builder(HttpSource::new(&template)).timeout(Duration::from_secs(10 * 60));
        let broker = builder.store(store("restart")).build().unwrap();
        broker.sign_in("alice").unwrap();
        broker
    };
    let broker = launch();
    let first = broker.token_blocking(&scope).unwrap();
    broker.close().wait().unwrap();
    drop(provider);

    let broker = launch();
    assert_eq!(broker.token_blocking(&scope).unwrap().value(), first.value());
    broker.sign_out().wait().unwrap();
    assert_eq!(store("restart").load().unwrap(), None);
    store("restart").erase().unwrap();
}

#[test]
#[ignore = "needs the private keyring that `cargo xtask test rust` starts"]
fn two_connections_to_one_item_see_whole_records_only() {
    let record = |byte| vec![byte; 20_000];
    store("shared").save(&record(b'a')).unwrap();
    thread::scope(|threads| {
        for byte in *b"ab" {
            threads.spawn(move || {
                for _ in 0..3 {
                    store("shared").save(&record(byte)).unwrap();
                    assert!([record(b'a'), record(b'b')].contains(&store("shared").load().unwrap().unwrap()));
                }
            });
        }
    });
    assert_eq!(store("another").load().unwrap(), None);
}

/// Item 1 is the record's raw bytes, under this service and the store's name.
#[test]
#[ignore = "needs the private keyring that `cargo xtask test rust` starts"]
fn an_item_of_format_one_opens_whole() {
    use keyring_core::api::CredentialStoreApi;
    let (store, record) = (store("item-1"), include_bytes!("fixtures/record-1.txt"));
    let keyring = zbus_secret_service_keyring_store::Store::new().unwrap();
    keyring.build("fleet-token-broker", "item-1", None).unwrap().set_secret(record).unwrap();
    assert_eq!(store.load().unwrap().unwrap(), record);
}
