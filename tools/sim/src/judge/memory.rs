//! The tokens that the broker has been shown, in this launch and in those whose record it has read.
//!
//! The judge keeps this list itself. It never asks a record what the broker knew.

use crate::{
    device::Device,
    ledger::{Ledger, Measurement},
    store::Written,
};

/// Limit "a reply whose Date is too early": a record remembers this many tokens.
const REMEMBERED: usize = 32;

/// The latest first. None stands for a token that the broker may have noted, but need not remember.
#[derive(Default)]
pub struct Memory(Vec<Option<usize>>);

impl Memory {
    pub fn saw(&mut self, token: Option<usize>) {
        self.0.retain(|seen| seen.is_none() || *seen != token);
        self.0.insert(0, token);
        self.0.truncate(REMEMBERED);
    }

    /// What a record that is up to date must let the next launch know.
    pub fn must_be_kept(&self, launch: u32, ledger: &Ledger) -> Vec<Option<(usize, Option<Measurement>)>> {
        self.0.iter().map(|seen| seen.map(|token| (token, ledger[token].measured_in(launch)))).collect()
    }

    /// Notes what a record that has been read must have told the broker.
    pub fn read(&mut self, written: &Written, launch: u32, device: &Device, ledger: &mut Ledger) {
        let (rebooted, set_forward) =
            (written.booted_at != device.booted_at, device.clock_error - written.clock_error);
        // Limit "a record whose clocks disagree": the older age counts, and it may be too young or none at all.
        for minted in ledger.shown_before(written.at).filter(|minted| minted.expires > written.at) {
            minted.seems_to_expire = minted.seems_to_expire.saturating_add_signed(-set_forward.max(0));
            if rebooted && set_forward < 0 {
                (minted.age_unknowable, minted.seems_to_expire) = (true, 0);
            }
        }
        for (token, measured) in written.known.iter().flatten().chain(&written.tokens) {
            let minted = &mut ledger[*token];
            let this_launch = minted.measured_in(launch);
            let is_news = |stored: &Measurement| this_launch.is_none_or(|known| stored.has_date(known.date));
            if let Some(measured) = measured.filter(is_news) {
                let is_adrift = measured.is_adrift || rebooted || set_forward != 0;
                minted.measured = Some(Measurement { launch, is_adrift, ..measured });
            }
        }
        for known in &written.known {
            let token = known.map(|(token, _)| token);
            if self.0.len() < REMEMBERED && (token.is_none() || !self.0.contains(&token)) {
                self.0.push(token);
            }
        }
    }
}
