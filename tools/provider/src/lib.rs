//! A Fleet Engine token backend for development and tests.
//!
//! It listens on loopback only, and signs with a real account only behind a [`UrlSecret`]. It shares no code with the
//! broker, so that each can be the other's check. `docs/testing.md` lists its routes.

mod account;
mod faults;
mod gcloud;
mod key;
mod kind;
mod refusal;
mod routes;
mod secret;
mod stand_in;
mod state;

use std::{
    io,
    net::{Ipv4Addr, TcpListener},
    sync::Arc,
    thread::{self, JoinHandle},
};

pub use account::{Account, KeyError};
pub use faults::Faults;
pub use gcloud::Gcloud;
pub use kind::Kind;
pub use secret::UrlSecret;
use state::State;
use tokio::sync::oneshot;

/// A running provider. Dropping it stops the server.
pub struct Provider {
    url: String,
    state: Arc<State>,
    server: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Provider {
    /// Starts on a free port, with keys of its own.
    pub fn start() -> io::Result<Self> {
        Self::start_on(0)
    }

    /// Starts on `port`, or a free one for 0, with keys of its own.
    pub fn start_on(port: u16) -> io::Result<Self> {
        Self::listen(port, State::new(Vec::new()).with_every_key()?, None)
    }

    /// The same, but each given account signs for the device role that it names, and the URL ends in `secret`.
    pub fn start_with(port: u16, accounts: Vec<Account>, secret: UrlSecret) -> io::Result<Self> {
        Self::listen(port, State::new(accounts).with_every_key()?, Some(secret))
    }

    /// Starts on a free port, with only the keys for `kinds` ready. Any other key is made by the first request that
    /// needs it. This is for tests that run under QEMU, where a key takes about ten seconds.
    pub fn start_for(kinds: &[Kind]) -> io::Result<Self> {
        let state = State::new(Vec::new());
        kinds.iter().try_for_each(|&kind| state.account(kind).make_key()).map_err(io::Error::other)?;
        Self::listen(0, state, None)
    }

    fn listen(port: u16, state: State, secret: Option<UrlSecret>) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        let mut url = format!("http://{}", listener.local_addr()?);
        let state = Arc::new(state);
        let mut app = routes::router(state.clone());
        if let Some(secret) = secret {
            url = format!("{url}/{}", secret.expose());
            app = secret.guard(app);
        }
        let (stop, stopped) = oneshot::channel();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = {
            let _context = runtime.enter();
            tokio::net::TcpListener::from_std(listener)?
        };
        let thread = thread::Builder::new().name("provider".into()).spawn(move || {
            runtime.spawn(axum::serve(listener, app).into_future());
            let _ = runtime.block_on(stopped);
        })?;
        Ok(Self { url, state, server: Some((stop, thread)) })
    }

    /// The base URL, with its secret if it has one, and no final slash.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The URL template to give a broker.
    pub fn template(&self) -> String {
        format!("{}/token/{{role}}/{{id}}", self.url)
    }

    /// Replaces the faults in force, as `PUT /faults` does.
    pub fn set_faults(&self, faults: Faults) {
        self.state.set_faults(faults);
    }

    /// Ends a trip or a task: from now on, a request that names this id is answered with 403.
    pub fn end_trip(&self, id: &str) {
        self.state.ended_trips().insert(id.to_owned());
    }

    /// How many requests the token route has had.
    pub fn requests(&self) -> u64 {
        self.state.requests()
    }

    /// The address of the account that signs this kind of token.
    pub fn issuer(&self, kind: Kind) -> &str {
        self.state.account(kind).email()
    }

    /// Signs any of the nine kinds of token, for an hour. `id` is ignored by the wildcard kinds.
    pub fn sign(&self, kind: Kind, id: &str) -> Result<String, KeyError> {
        self.state.account(kind).sign(kind.authorization(Some(id), None), &Faults::default())
    }
}

impl Drop for Provider {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.server.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
