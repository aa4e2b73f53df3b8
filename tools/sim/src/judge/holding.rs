//! The token that the broker could serve for one scope, going by all that it has been given.

use std::ops::Range;

use super::verdict::{ROUNDING, SPENT};
use crate::{
    backend::Sent,
    device::{Device, Mark},
    ledger::{Ledger, Measurement},
    units::{MINUTE, Ms, SECOND},
};

const BENEFIT_OF_DOUBT: Ms = 5 * MINUTE;

#[derive(Default)]
pub struct Holding {
    /// Until then, no call may fail.
    pub good_until: Ms,
    /// When the refresh must begin, for a new token of an hour whose life was there to be measured.
    pub refresh: Option<Range<Ms>>,
    /// Whether a token has come or been invalidated, after which the store's is old news.
    pub has_history: bool,
    pub token: Option<usize>,
    is_measured: bool,
    /// Whether it has come only in replays and undated replies.
    is_unproven: bool,
}

impl Holding {
    /// Takes a delivered token, and says whether the broker must be able to serve it.
    pub fn delivered(
        &mut self,
        sent: Sent,
        began: Mark,
        launch: u32,
        device: &Device,
        ledger: &mut Ledger,
    ) -> bool {
        let (minted, now) = (&mut ledger[sent.token], device.now);
        minted.shown_at.get_or_insert(now);
        let is_new = minted.is_new_since(began.at);
        let (mut seems, mut measures) = (minted.expires, sent.date.is_some());
        // Limit "a Date that is too late": it holds until a reply with another.
        let fast_by = sent.date_error.max(0) as Ms;
        minted.misdated_by = minted.misdated_by.max(fast_by);
        let is_believed = sent
            .date
            .is_some_and(|date| minted.measured.is_none_or(|last| last.date.abs_diff(date) > ROUNDING));
        let misled_by = if is_believed { fast_by } else { minted.misdated_by };
        match (sent.date, minted.measured_in(launch)) {
            // Limit "a reply with no Date".
            (None, _) => {
                let doubt = began.at + BENEFIT_OF_DOUBT.min(minted.expires - minted.issued);
                seems = seems.min(seems.saturating_add_signed(-began.clock_error).max(doubt));
                minted.age_unknowable |=
                    !is_new && (began.clock_error != 0 || minted.expires <= doubt + ROUNDING);
            }
            // Limit "a reply whose Date is too early".
            (Some(date), None) => {
                minted.age_unknowable |= sent.replayed || (sent.date_error < 0 && !is_new);
                let is_loosely_bounded = !is_new || fast_by > 0 || device.suspended_since(began);
                minted.measured = Some(Measurement { launch, date, is_loosely_bounded, is_adrift: false });
            }
            (Some(date), Some(earlier)) => {
                let misleads = (sent.replayed || sent.date_error < 0) && !earlier.has_date(date);
                minted.age_unknowable |= misleads && (earlier.is_loosely_bounded || earlier.is_adrift);
                // Limit "a record whose clocks disagree": the same `Date` again leaves the token a guess.
                measures = !earlier.is_adrift || !earlier.has_date(date);
                minted.measured = Some(Measurement { date, ..earlier });
            }
        }
        // Limit "life is counted from the start of the request".
        minted.seems_to_expire = minted.seems_to_expire.min(seems.saturating_sub(now - began.at + ROUNDING));

        let good_until = minted.seems_to_expire.saturating_sub(SPENT + misled_by);
        let is_good = good_until > now + SECOND;
        let overrules = (sent.date.is_some() && !self.is_measured) || minted.age_unknowable;
        if overrules || self.token == Some(sent.token) || good_until > self.good_until {
            let is_vouched_for = self.token == Some(sent.token) && !self.is_unproven;
            self.is_unproven = (sent.replayed || sent.date.is_none()) && !is_vouched_for;
            (self.token, self.good_until) = (Some(sent.token), good_until);
        }
        self.is_measured = measures && (is_good || self.is_measured);

        // A token that was minted during a long request may still have waited in a cache.
        let age = sent.date.map_or(0, |date| date.saturating_sub(minted.issued));
        let refresh = (began.at + 35 * MINUTE - ROUNDING).saturating_sub(age)..began.at + 45 * MINUTE;
        let was_due = self.refresh.as_ref().is_none_or(|earlier| earlier.start <= began.at);
        let is_whole = is_new && sent.date.is_some() && sent.date_error == 0 && minted.has_an_hour();
        self.refresh = (is_whole && was_due && now - began.at < 2 * MINUTE).then_some(refresh);
        self.has_history = true;
        is_good
    }

    pub fn restored(&mut self, token: usize, ledger: &Ledger) {
        let good_until = ledger[token].seems_to_expire.saturating_sub(SPENT + ledger[token].misdated_by);
        if !self.has_history {
            *self = Self { good_until, token: Some(token), has_history: true, ..Self::default() };
        } else if self.token == Some(token) && self.is_unproven {
            // Limit "a record whose clocks disagree": a replay cannot vouch for a token that the record doubts.
            (self.good_until, self.is_measured) = (self.good_until.min(good_until), false);
        }
    }

    pub fn invalidated(&mut self) {
        *self = Self { has_history: true, ..Self::default() };
    }
}
