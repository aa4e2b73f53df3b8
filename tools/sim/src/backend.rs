//! The app's backend, and the caches before it.

use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use fleet_token_broker::{ErrorKind, Reply, Scope};

use crate::{
    faults::Fault,
    ledger::{Ledger, User},
    scopes::{self, Scopes},
    units::{EPOCH, HOUR, MINUTE, Ms, SECOND},
};

/// What a request's end amounts to, as the world knows and the broker must work out.
#[derive(Clone, Copy, Debug)]
pub enum Truth {
    Token(Sent),
    StaleSession,
    /// A reply that calls for this kind of error, and its `Retry-After`.
    Error(ErrorKind, Option<Ms>),
    /// It was never sent: no connection could be made, by the app's callback either, or the account could not be read.
    Unreached,
    /// It may have been sent, but the connection broke or the account could not be read afterwards.
    Disconnected,
    /// The app's callback failed in another way.
    CallbackFailed(ErrorKind),
}

impl Truth {
    /// Whether the request ended for a transient reason, with no reply that the broker could use.
    pub fn is_cut_short(self) -> bool {
        matches!(self, Self::Unreached | Self::Disconnected | Self::CallbackFailed(ErrorKind::Unavailable))
    }
}

/// A token that is right for its request.
#[derive(Clone, Copy, Debug)]
pub struct Sent {
    pub token: usize,
    /// The time that the reply gives, if it gives one.
    pub date: Option<Ms>,
    /// How far that is ahead of the true time at which the reply was made.
    pub date_error: i64,
    pub replayed: bool,
}

#[derive(Clone, Copy)]
pub struct Ask {
    pub scope: usize,
    pub user: User,
    pub fault: Option<Fault>,
    pub session_is_valid: bool,
    pub now: Ms,
}

pub struct Backend {
    /// The last good reply for each scope, and when it was made.
    last: [Option<(Reply, Sent, Ms)>; scopes::COUNT],
    /// The life that a token has left when a backend that keeps them mints the next.
    keeps_until: Ms,
    /// How many of the next requests get 401, whatever their session.
    pub stray_refusals: u32,
    /// How far ahead the `Date` of the next token's reply is.
    pub next_date_error: i64,
}

impl Backend {
    pub fn new(rng: &mut Rng) -> Self {
        Self {
            last: Default::default(),
            keeps_until: rng.u64(..6 * MINUTE),
            stray_refusals: 0,
            next_date_error: 0,
        }
    }

    pub fn answer(
        &mut self,
        ask: Ask,
        scopes: &Scopes,
        ledger: &mut Ledger,
        rng: &mut Rng,
    ) -> (Reply, Truth) {
        use ErrorKind::{BadReply, Refused, Unauthorized, Unavailable};
        let (now, right) = (ask.now, scopes.claims(ask.scope, None));
        let mut unfit = |claims: &str, issued| {
            let number = ledger.mint(claims, None, issued, HOUR, ask.user);
            ledger[number].text.clone()
        };
        let (status, body, kind) = match ask.fault {
            Some(Fault::Outage) => (503, String::new(), Unavailable),
            Some(Fault::Throttled) => return throttled(now, rng),
            Some(Fault::LoginPage) => (200, "<html><body>Accept the terms</body></html>".into(), Unavailable),
            Some(Fault::Firewall) => (403, "<html><body>One moment</body></html>".into(), Unavailable),
            _ if !ask.session_is_valid => return (Reply::new(401, ""), Truth::StaleSession),
            Some(Fault::Unauthorized) => return (Reply::new(401, ""), Truth::StaleSession),
            _ if self.stray_refusals > 0 => {
                self.stray_refusals -= 1;
                return (Reply::new(401, ""), Truth::StaleSession);
            }
            Some(Fault::Forbidden) => (403, String::new(), Unauthorized),
            Some(Fault::Garbage) => (200, unfit(&right, now)[..60].to_owned(), BadReply),
            Some(Fault::CutSignature) => {
                let token = unfit(&right, now);
                (200, token[..token.len() - rng.usize(1..100)].to_owned(), Unavailable)
            }
            Some(Fault::WrongId) => (200, unfit(&scopes.claims(ask.scope, Some("another")), now), Refused),
            Some(Fault::OverWide) => {
                let wide = [scopes.claims(ask.scope, Some("*")), format!(r#"{right},"taskids":["a"]"#)];
                (200, unfit(&wide[rng.usize(..wide.len())], now), Refused)
            }
            Some(Fault::PrivateKey) => {
                (200, format!("{} -----BEGIN RSA PRIVATE KEY-----", unfit(&right, now)), Refused)
            }
            Some(Fault::Expired) => (200, unfit(&right, now - HOUR - rng.u64(..HOUR)), Refused),
            _ => {
                let (reply, sent) = self.grant(ask, &right, ledger, rng);
                return (reply, Truth::Token(sent));
            }
        };
        (Reply::new(status, body).header("Date", http_date(now)), Truth::Error(kind, None))
    }

    fn grant(&mut self, ask: Ask, claims: &str, ledger: &mut Ledger, rng: &mut Rng) -> (Reply, Sent) {
        let now = ask.now;
        let last = self.last[ask.scope].as_ref().filter(|(_, sent, _)| ledger[sent.token].user == ask.user);
        let again = match (ask.fault, last) {
            (Some(Fault::Replayed), Some((reply, sent, made))) if now < made + 2 * HOUR => {
                return (reply.clone(), Sent { replayed: true, ..*sent });
            }
            (Some(Fault::Repeated), Some((_, sent, _))) => Some(sent.token),
            (Some(Fault::Kept), Some((_, sent, _))) => {
                Some(sent.token).filter(|token| ledger[*token].expires > now + self.keeps_until)
            }
            _ => None,
        };
        let age = if ask.fault == Some(Fault::Aged) { rng.u64(..HOUR) } else { 0 };
        let life = if ask.fault == Some(Fault::ShortLived) { rng.u64(MINUTE..10 * MINUTE) } else { HOUR };
        let token = again.unwrap_or_else(|| ledger.mint(claims, Some(ask.scope), now - age, life, ask.user));

        let undated = ask.fault == Some(Fault::Undated) || (again.is_some() && rng.u8(..8) == 0);
        let date_error = if undated { 0 } else { std::mem::take(&mut self.next_date_error) };
        let date = now.saturating_add_signed(date_error);
        let mut reply = Reply::new(200, format!(r#"{{"token":"{}"}}"#, ledger[token].text));
        if !undated {
            reply = reply.header("Date", http_date(date - age));
        }
        if age > 0 {
            reply = reply.header("Age", (age / SECOND).to_string());
        }
        let sent = Sent { token, date: (!undated).then_some(date), date_error, replayed: false };
        self.last[ask.scope] = Some((reply.clone(), sent, now));
        (reply, sent)
    }
}

/// What a healthy backend answers.
pub fn good_reply(scope: &Scope, ledger: &mut Ledger, now: Ms) -> Reply {
    Reply::token(ledger.mint_for(scope, now)).header("Date", http_date(now))
}

fn throttled(now: Ms, rng: &mut Rng) -> (Reply, Truth) {
    let wait = rng.u64(1..15 * 60) * SECOND;
    let value = if rng.bool() { (wait / SECOND).to_string() } else { http_date(now + wait) };
    let reply = Reply::new(429, "").header("Date", http_date(now)).header("Retry-After", value);
    (reply, Truth::Error(ErrorKind::Unavailable, Some(wait)))
}

fn http_date(time: Ms) -> String {
    httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_secs(EPOCH + time / SECOND))
}
