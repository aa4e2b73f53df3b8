//! The system's keyring as a store.
//!
//! This uses `keyring-core` and the store crates, not the `keyring` facade, which replaces the
//! process's default store and remembers a first failed connection for good.
//!
//! Item 2 is one line of text: `fleet-token-item-2:` and the record in base64. A GNOME keyring with no password
//! writes secrets into a text file unescaped, where one line break makes every program's secrets unreadable.
//! Item 1, which is still read, is the record's raw bytes.

use base64::{Engine, engine::general_purpose::STANDARD};
use keyring_core::{Entry, Error as KeyringError};

use super::contract::Store;
use crate::values::error::{CallbackError, ErrorKind};

const SERVICE: &str = "fleet-token-broker";
const ITEM_2: &str = "fleet-token-item-2:";

/// Keeps the record in the Keychain on iOS and macOS, and in the Secret Service on Linux.
///
/// On iOS the item can be read after the first unlock, stays on this device and is never
/// synchronised. On other systems every call fails, and the broker works from memory.
#[derive(Clone, Debug)]
pub struct KeyringStore {
    name: String,
    /// Used on iOS alone. With none, a new item goes in the app's first group, and an old one is found in any.
    access_group: Option<String>,
}

impl KeyringStore {
    /// Names the item. A desktop keyring is shared between programs, so include yours in the name.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), access_group: None }
    }

    #[cfg(feature = "ffi")]
    pub(crate) fn in_group(self, access_group: Option<String>) -> Self {
        Self { access_group, ..self }
    }

    /// Connects anew for each job, so that a keyring that was absent or has restarted is found.
    #[cfg(any(target_os = "ios", target_os = "macos", target_os = "linux"))]
    fn entry(&self) -> Result<Entry, KeyringError> {
        #[cfg(target_os = "macos")]
        use apple_native_keyring_store::keychain::Store;
        #[cfg(target_os = "ios")]
        use apple_native_keyring_store::protected::Store;
        use keyring_core::api::CredentialStoreApi;
        #[cfg(target_os = "linux")]
        use zbus_secret_service_keyring_store::Store;

        // iOS's default policy hides the item whenever the screen is locked, which is most of a shift.
        let modifiers = cfg!(target_os = "ios")
            .then(|| [("access-policy", "after-first-unlock-this-device-only")].into_iter().collect());
        let keyring = match self.access_group.as_deref().filter(|_| cfg!(target_os = "ios")) {
            Some(group) => Store::new_with_configuration(&[("access-group", group)].into())?,
            None => Store::new()?,
        };
        keyring.build(SERVICE, &self.name, modifiers.as_ref())
    }

    #[cfg(not(any(target_os = "ios", target_os = "macos", target_os = "linux")))]
    fn entry(&self) -> Result<Entry, KeyringError> {
        Err(KeyringError::NotSupportedByStore(format!("{SERVICE} {} {:?}", self.name, self.access_group)))
    }
}

impl Store for KeyringStore {
    fn place(&self) -> Option<String> {
        Some(format!("keyring {}", self.name))
    }

    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        loaded(self.entry().and_then(|entry| entry.get_secret()))
    }

    fn save(&self, record: &[u8]) -> Result<(), CallbackError> {
        let item = format!("{ITEM_2}{}", STANDARD.encode(record));
        self.entry().and_then(|entry| entry.set_secret(item.as_bytes())).map_err(fault)
    }

    fn erase(&self) -> Result<(), CallbackError> {
        erased(self.entry().and_then(|entry| entry.delete_credential()))
    }
}

fn loaded(result: Result<Vec<u8>, KeyringError>) -> Result<Option<Vec<u8>>, CallbackError> {
    match result {
        Ok(item) => {
            let decoded = item.strip_prefix(ITEM_2.as_bytes()).and_then(|text| STANDARD.decode(text).ok());
            Ok(Some(decoded.unwrap_or(item)))
        }
        Err(KeyringError::NoEntry | KeyringError::BadEncoding(_) | KeyringError::BadDataFormat(..)) => {
            Ok(None)
        }
        // Two processes made the item at once. Until the twins are gone, every call would fail.
        Err(twins @ KeyringError::Ambiguous(_)) => erased(Err(twins)).map(|()| None),
        Err(error) => Err(fault(error)),
    }
}

fn erased(result: Result<(), KeyringError>) -> Result<(), CallbackError> {
    match result {
        Ok(()) | Err(KeyringError::NoEntry) => Ok(()),
        Err(KeyringError::Ambiguous(twins)) => {
            twins.iter().try_for_each(|twin| erased(twin.delete_credential()))
        }
        Err(error) => Err(fault(error)),
    }
}

/// Some of keyring's errors hold the stored bytes, so only the system's own description is passed on.
fn fault(error: KeyringError) -> CallbackError {
    let cause = match error {
        // A locked Keychain arrives as `PlatformFailure`.
        KeyringError::PlatformFailure(cause) | KeyringError::NoStorageAccess(cause) => {
            format!("the keyring is locked or out of reach: {cause}")
        }
        KeyringError::NotSupportedByStore(_) => "this system has no supported keyring".to_owned(),
        KeyringError::Invalid(..) | KeyringError::TooLong(..) => {
            "the keyring rejects the store's name or the record's size".to_owned()
        }
        _ => "the keyring failed".to_owned(),
    };
    ErrorKind::Storage.because(cause).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn locked() -> [KeyringError; 2] {
        [
            KeyringError::PlatformFailure("User interaction is not allowed.".into()),
            KeyringError::NoStorageAccess("No keychain is available.".into()),
        ]
    }

    #[test]
    fn a_locked_keychain_is_neither_empty_nor_erased() {
        for error in locked() {
            assert!(loaded(Err(error)).unwrap_err().to_string().contains("locked"));
        }
        for error in locked() {
            assert!(erased(Err(error)).is_err());
        }
    }

    #[test]
    fn a_missing_or_undecodable_item_is_a_miss() {
        let undecodable = KeyringError::BadDataFormat(b"SECRET".to_vec(), "bad".into());
        for error in [KeyringError::NoEntry, KeyringError::BadEncoding(b"SECRET".to_vec()), undecodable] {
            assert_eq!(loaded(Err(error)).unwrap(), None);
        }
        assert!(erased(Err(KeyringError::NoEntry)).is_ok());
    }

    #[test]
    fn stored_bytes_never_reach_an_error() {
        let error = fault(KeyringError::BadDataFormat(b"SECRET".to_vec(), "SECRET".into()));
        assert_eq!(error.to_string(), "the keyring failed");
    }
}
