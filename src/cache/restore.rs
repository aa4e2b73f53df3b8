//! Bringing a record back into memory.

use std::time::Duration;

use super::{
    held::HeldToken, known_life::KnownLife, rejected::Rejected, step::Step, table::Table, trace::Note,
};
use crate::{
    admission::named_task,
    event::{Event, EventKind},
    jwt::Jwt,
    lease::Lease,
    moment::{Age, Uptime},
    record::{Record, Stored},
    token::{Digest, Secret},
};

const REASON: &str = "found in the store";

/// Restores each token that may still be served, unless it is `rejected`. Gives the latest expiry in the record.
pub(super) fn restore(
    record: &Record,
    rejected: &Rejected,
    took: Duration,
    table: &mut Table,
    step: &mut Step,
) -> Uptime {
    let leases = recall(record, step);
    let lease_of = |token: &Secret| {
        let digest = token.digest();
        leases.iter().find(|(known, _)| *known == digest).map(|(_, lease)| *lease)
    };
    // A replay may have come before the record was read.
    table.correct(lease_of);

    let (now, mut latest_expiry) = (step.uptime(), Uptime::BOOT);
    for Stored { scope, token, .. } in record.tokens.iter().rev() {
        let Some(lease) = lease_of(token) else { continue };
        latest_expiry = latest_expiry.max(lease.expires_at());
        let policy = &step.settings().policy;
        if table.welcomes_stored_token(scope)
            && lease.usable_at(now)
            && !rejected.covers(scope, token)
            && let Ok(jwt) = Jwt::parse(token.expose())
            && policy.check_scope(scope).is_ok()
            && policy.admit(&jwt, scope).is_ok()
        {
            step.trace(Some(scope), Note::Token(REASON));
            step.emit(Event::new(EventKind::Restored, Some(scope), REASON, took));
            let held = HeldToken { token: token.clone(), task: named_task(&jwt), lease, since: now };
            table.entry(scope, step).restore(held);
        }
    }
    latest_expiry
}

/// Tells the replay guard all that the record knows, and gives each token's lease as it then stands.
fn recall(record: &Record, step: &mut Step) -> Vec<(Digest, Lease)> {
    let (now, age) = (step.uptime(), Age::between(record.saved, step.now));
    let seen = record.seen.iter().map(|seen| (seen.digest, KnownLife::restore(seen, age, now)));
    // A stored token may be older than all that the record has seen, and a record need have no such list.
    let stored = record.tokens.iter().map(|stored| {
        let lease = Lease::restore(stored.remainder, age, now);
        (stored.token.digest(), lease.map(|lease| KnownLife::in_record(lease, now)))
    });
    let mut leases: Vec<(Digest, Lease)> = Vec::new();
    for (digest, life) in seen.chain(stored) {
        if let Some(life) = life
            && leases.iter().all(|(known, _)| *known != digest)
        {
            leases.push((digest, step.common.replay_guard.recall(digest, life).lease));
        }
    }
    leases
}
