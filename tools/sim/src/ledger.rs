//! The truth about every token that the backend has minted.

use std::ops::{Index, IndexMut};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use fleet_token_broker::{Scope, internals::id_claim};

use crate::units::{EPOCH, HOUR, Ms, SECOND};

/// Every token's signature begins with this, and ends with its number in the ledger.
pub const MARK: &str = "SiGnAtUrE";
/// That of a 1024-bit key, in base64.
const SIGNATURE_LENGTH: usize = 171;

pub struct Minted {
    pub text: String,
    pub issued: Ms,
    pub expires: Ms,
    /// The one scope that it is right for, if there is any.
    pub fit_for: Option<usize>,
    /// The sign-in whose credentials fetched it.
    pub user: User,
    /// The earliest expiry that the broker has been given a reason to believe in.
    pub seems_to_expire: Ms,
    /// The most that any reply's `Date` was fast by.
    pub misdated_by: Ms,
    /// Whether it has met a case in which no device can know a token's age.
    pub age_unknowable: bool,
    pub measured: Option<Measurement>,
    /// When a broker was first given it.
    pub shown_at: Option<Ms>,
}

impl Minted {
    /// A second request can bring back a token that was minted for the first in the same millisecond.
    pub fn is_new_since(&self, time: Ms) -> bool {
        self.issued >= time && self.measured.is_none()
    }

    pub fn measured_in(&self, launch: u32) -> Option<Measurement> {
        self.measured.filter(|measured| measured.launch == launch)
    }

    pub fn has_an_hour(&self) -> bool {
        self.expires + SECOND > self.issued + HOUR
    }
}

/// The broker's last chance to measure a token against the server's time.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    pub launch: u32,
    /// The `Date` that it last came with.
    pub date: Ms,
    /// Whether its whole life, counted from its first request, may end after its expiry.
    pub is_loosely_bounded: bool,
    /// Whether it has been through a record whose clocks disagree.
    pub is_adrift: bool,
}

impl Measurement {
    /// In the whole seconds that a `Date` has.
    pub fn has_date(&self, date: Ms) -> bool {
        self.date / SECOND == date / SECOND
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct User {
    pub account: &'static str,
    /// Goes up whenever an account's tokens should have been erased.
    pub generation: u32,
}

#[derive(Default)]
pub struct Ledger(Vec<Minted>);

impl Ledger {
    pub fn mint(&mut self, claims: &str, fit_for: Option<usize>, issued: Ms, life: Ms, user: User) -> usize {
        let (iat, exp, number) = (issued / SECOND, (issued + life) / SECOND, self.0.len());
        let claims = format!(
            r#"{{"aud":"https://fleetengine.googleapis.com/","iat":{},"exp":{},"authorization":{{{claims}}}}}"#,
            EPOCH + iat,
            EPOCH + exp,
        );
        let (header, claims) = (BASE64.encode(r#"{"alg":"RS256"}"#), BASE64.encode(claims));
        let text = format!("{header}.{claims}.{MARK}{number:A>0$}", SIGNATURE_LENGTH - MARK.len());
        let expires = exp * SECOND;
        self.0.push(Minted {
            text,
            issued,
            expires,
            fit_for,
            user,
            seems_to_expire: expires,
            misdated_by: 0,
            age_unknowable: false,
            measured: None,
            shown_at: None,
        });
        number
    }

    /// A new token of an hour for `scope`, where nothing more needs to be known of it.
    pub fn mint_for(&mut self, scope: &Scope, now: Ms) -> &str {
        let (claim, id) = (id_claim(scope.role()).unwrap_or_default(), scope.id().unwrap_or_default());
        let number =
            self.mint(&format!(r#""{claim}":"{id}""#), None, now, HOUR, User { account: "", generation: 0 });
        &self.0[number].text
    }

    /// The number of a token that is exactly as it was minted.
    pub fn find(&self, text: &str) -> Option<usize> {
        let number = text[text.rfind(|c: char| !c.is_ascii_digit())? + 1..].parse().ok()?;
        self.0.get(number).is_some_and(|minted: &Minted| minted.text == text).then_some(number)
    }

    pub fn shown_before(&mut self, time: Ms) -> impl Iterator<Item = &mut Minted> {
        self.0.iter_mut().filter(move |minted| minted.shown_at.is_some_and(|shown| shown <= time))
    }

    pub fn of_unknowable_age(&self) -> usize {
        self.0.iter().filter(|token| token.age_unknowable).count()
    }
}

impl Index<usize> for Ledger {
    type Output = Minted;

    fn index(&self, number: usize) -> &Minted {
        &self.0[number]
    }
}

impl IndexMut<usize> for Ledger {
    fn index_mut(&mut self, number: usize) -> &mut Minted {
        &mut self.0[number]
    }
}
