//! The secret at the end of the provider's URL, which keeps real tokens from whoever was not given that URL.

use std::io;

use aws_lc_rs::{constant_time::verify_slices_are_equal, rand};
use axum::{
    Router,
    extract::{Request, State},
    http::{StatusCode, Uri},
    middleware,
};

use crate::refusal::Refusal;

const DIGITS: usize = 32;

/// 128 random bits, in hexadecimal. It has no `Debug`, so it cannot be logged by mistake.
#[derive(Clone)]
pub struct UrlSecret(String);

impl UrlSecret {
    /// A new one, from the system's source of randomness.
    pub fn generate() -> io::Result<Self> {
        let mut bits = [0; DIGITS / 2];
        rand::fill(&mut bits).map_err(|_| io::Error::other("the system gave no random bytes"))?;
        Ok(Self(format!("{:0DIGITS$x}", u128::from_be_bytes(bits))))
    }

    /// The one that [`expose`](Self::expose) gave, unless `text` is of any other form.
    pub fn parse(text: &str) -> Option<Self> {
        (text.len() == DIGITS && text.bytes().all(|digit| digit.is_ascii_hexdigit()))
            .then(|| Self(text.into()))
    }

    /// Its text.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Puts `routes` under `/SECRET`. `Router::nest` would do that too, but does not compare in constant time.
    pub(crate) fn guard(self, routes: Router) -> Router {
        Router::new().fallback_service(routes).layer(middleware::map_request_with_state(self, admit))
    }

    /// What follows `/SECRET` in `uri`, if it begins with that.
    fn strip_from(&self, uri: &Uri) -> Option<Uri> {
        let target = uri.path_and_query()?.as_str().strip_prefix('/')?;
        let (offered, rest) = target.split_at(target.find('/')?);
        verify_slices_are_equal(offered.as_bytes(), self.0.as_bytes()).ok()?;
        rest.parse().ok()
    }
}

/// The refusal is 404, for which a broker says to check the URL. It would take a 401 or a 403 to be about the app's user.
async fn admit(State(secret): State<UrlSecret>, mut request: Request) -> Result<Request, Refusal> {
    let refusal = Refusal(StatusCode::NOT_FOUND, "begin with the whole URL that `fleet-token serve` printed");
    *request.uri_mut() = secret.strip_from(request.uri()).ok_or(refusal)?;
    Ok(request)
}
