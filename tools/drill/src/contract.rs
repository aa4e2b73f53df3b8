//! What the drill asks of the app under test.

use anyhow::Result;

/// The driver's vehicle, unless a [`Setup`] names another. It needs escaping in a URL, in a form and in JSON.
pub const VEHICLE: &str = "van \"7\"";

/// A broker's settings. It is signed in, and its header callback gives `Authorization: Bearer SECRET-<renew>`.
#[derive(Clone, Default)]
pub struct Setup {
    /// The URL template.
    pub url: String,
    /// The body template.
    pub body: Option<&'static str>,
    /// One more status that means a stale session.
    pub renew_on: Option<u16>,
    /// A vehicle other than [`VEHICLE`].
    pub other_vehicle: Option<&'static str>,
}

impl Setup {
    /// The vehicle to ask for.
    pub fn vehicle(&self) -> &'static str {
        self.other_vehicle.unwrap_or(VEHICLE)
    }
}

/// How a call ended.
#[derive(Debug)]
pub struct Outcome {
    /// `token`, or the error's kind.
    pub kind: String,
    /// The life of the token, or the error's time to retry.
    pub seconds: u64,
    /// Everything that the error would put in a log.
    pub text: String,
}

/// An app with one HTTP client, which all its brokers share.
pub trait App {
    /// Asks a new broker for a token, and closes it.
    fn fetch(&mut self, setup: &Setup) -> Result<Outcome>;
    /// Has a new broker prefetch a token, and keeps it.
    fn prefetch(&mut self, setup: &Setup) -> Result<()>;
    /// Signs out of the broker that was kept.
    fn sign_out(&mut self) -> Result<()>;
}
