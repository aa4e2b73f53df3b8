//! One app's Keychain item. Apps that share an access group see each other's items, so its name is `BUNDLE_ID/NAME`.
//!
//! Item 1 was called `NAME` alone. It is read while there is no other, and goes at the next save or erase.

use super::{contract::Store, keyring::KeyringStore};
use crate::values::error::CallbackError;

pub(crate) struct AppKeyring {
    own: KeyringStore,
    /// The same name in whichever group, since the app may have changed the one that it asks for.
    in_any_group: KeyringStore,
    item_1: KeyringStore,
}

impl AppKeyring {
    pub fn new(app: &str, name: String, access_group: Option<String>) -> Self {
        let in_any_group = KeyringStore::new(format!("{app}/{name}"));
        Self {
            own: in_any_group.clone().in_group(access_group),
            in_any_group,
            item_1: KeyringStore::new(name),
        }
    }
}

impl Store for AppKeyring {
    fn place(&self) -> Option<String> {
        self.own.place()
    }

    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        match self.own.load()? {
            None => self.item_1.load(),
            record => Ok(record),
        }
    }

    fn save(&self, record: &[u8]) -> Result<(), CallbackError> {
        self.own.save(record)?;
        self.item_1.erase()
    }

    /// Item 1 goes first, so that an erase that fails halfway cannot bring it back into use.
    fn erase(&self) -> Result<(), CallbackError> {
        self.item_1.erase()?;
        self.in_any_group.erase()
    }
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod tests {
    use keyring_core::api::CredentialStoreApi;

    use super::*;

    const RECORD_1: &[u8] = include_bytes!("../../tests/fixtures/record-1.txt");

    /// Leaves an item 1 under this name, and gives two apps' stores.
    fn upgraded_apps(name: &str) -> [AppKeyring; 2] {
        assert!(
            std::env::var_os("FLEET_TOKEN_TEST_KEYRING").is_some(),
            "run this through `cargo xtask test rust`"
        );
        let keyring = zbus_secret_service_keyring_store::Store::new().unwrap();
        keyring.build("fleet-token-broker", name, None).unwrap().set_secret(RECORD_1).unwrap();
        ["com.example.driver", "com.example.rider"].map(|app| AppKeyring::new(app, name.into(), None))
    }

    #[test]
    #[ignore = "needs the private keyring that `cargo xtask test rust` starts"]
    fn item_one_opens_whole_and_then_each_app_has_its_own() {
        let [driver, rider] = upgraded_apps("two-apps");
        assert_eq!(driver.load().unwrap().unwrap(), RECORD_1);
        driver.save(b"the driver's").unwrap();
        assert_eq!(rider.load().unwrap(), None);
        rider.save(b"the rider's").unwrap();
        rider.erase().unwrap();
        assert_eq!(
            (driver.load().unwrap().unwrap(), rider.load().unwrap()),
            (b"the driver's".to_vec(), None)
        );
    }

    #[test]
    #[ignore = "needs the private keyring that `cargo xtask test rust` starts"]
    fn a_sign_out_straight_after_the_upgrade_erases_item_one() {
        let [driver, _] = upgraded_apps("signed-out");
        driver.erase().unwrap();
        assert_eq!(driver.load().unwrap(), None);
    }
}
