//! One scope's requests: how many there may be, how long they live, and when another is owed.

use super::verdict::{REQUEST_LIFE, TIMEOUT, Verdict, require};
use crate::{
    device::{Device, Mark, SUSPENSION_BLUR},
    units::{Ms, SECOND},
};

/// Between new tokens a scope may make a burst of 20 requests, and one more for each 25 s, whatever hints come.
const REQUEST_COST: Ms = 25 * SECOND;
const BURST: Ms = 20 * REQUEST_COST;

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Live,
    /// It keeps its place until it ends or has had its minute, and a token that it still brings is owed to callers.
    Cancelled,
    /// The same, but another token has come since, so its own need not be taken.
    Spare,
}

#[derive(Clone, Copy)]
pub struct Request {
    pub id: u64,
    pub began: Mark,
    /// How many renewals its credentials have been through.
    pub renewals: u32,
    pub fate: Fate,
    /// Whether no other request was beside it at any time.
    pub is_alone: bool,
    /// Whether the user has signed in since it began, so that its failure must not count.
    pub is_excused: bool,
    /// Whether anything but its age lets another start beside it.
    may_be_joined: bool,
    /// Whether a hint came after it had been silent for a second.
    hinted: bool,
    /// The end of the first suspension since it began.
    woke: Option<Mark>,
}

impl Request {
    /// Whether it may have had its minute, as the broker counts.
    fn may_have_expired(&self, device: &Device) -> bool {
        device.seemed_to_run_since(self.began) >= REQUEST_LIFE
    }
}

#[derive(Default)]
pub struct Traffic {
    /// The oldest first.
    requests: Vec<Request>,
    /// When the request budget is whole again.
    budget_whole_at: Ms,
    /// The same, if no token ever refilled it.
    unrefilled_whole_at: Ms,
    /// Whether a request has had its minute, with no reply or hint since.
    follows_silence: bool,
}

impl Traffic {
    pub fn start(&mut self, id: u64, renewals: u32, device: &Device) -> Verdict {
        let counts = |request: &&Request| request.fate == Fate::Live || !request.may_have_expired(device);
        require(
            self.requests.iter().filter(counts).count() < 2,
            "rate: three requests for one scope at once",
        )?;
        let is_silent =
            |first: &Request| first.may_be_joined || device.seemed_to_run_since(first.began) >= TIMEOUT;
        require(self.live().all(is_silent), "rate: a second request beside one that was not silent")?;
        self.requests.iter_mut().for_each(|request| request.is_alone = false);
        let began = device.mark();
        self.requests.push(Request {
            id,
            began,
            renewals,
            fate: Fate::Live,
            is_alone: self.requests.is_empty(),
            is_excused: false,
            may_be_joined: false,
            hinted: false,
            woke: None,
        });
        for whole_at in [&mut self.budget_whole_at, &mut self.unrefilled_whole_at] {
            *whole_at = device.now.max(*whole_at) + REQUEST_COST;
        }
        require(self.budget_whole_at <= device.now + BURST, "rate: too many requests")
    }

    pub fn end(&mut self, id: u64) -> Option<Request> {
        let index = self.requests.iter().position(|request| request.id == id)?;
        self.follows_silence &= self.requests[index].fate != Fate::Live;
        Some(self.requests.remove(index))
    }

    pub fn cancel(&mut self, id: u64, has_expired: bool) {
        self.follows_silence |= has_expired;
        self.requests
            .iter_mut()
            .filter(|request| request.id == id)
            .for_each(|request| request.fate = Fate::Cancelled);
    }

    pub fn token_taken(&mut self) {
        self.requests
            .iter_mut()
            .filter(|request| request.fate != Fate::Live)
            .for_each(|request| request.fate = Fate::Spare);
    }

    /// Forgets the cancelled requests that have surely had their minute.
    pub fn time_passed(&mut self, device: &Device) {
        self.requests.retain(|request| {
            request.fate == Fate::Live || device.ran_since(request.began) <= REQUEST_LIFE + 1
        });
    }

    /// Whether request `id` may have had its minute.
    pub fn has_expired(&self, id: u64, device: &Device) -> bool {
        self.requests.iter().any(|request| request.id == id && request.may_have_expired(device))
    }

    /// Whether request `id` may give its place to a new one.
    pub fn may_replace(&self, id: u64) -> bool {
        self.live().nth(1).is_some_and(|second| second.id == id && second.may_be_joined)
    }

    fn live(&self) -> impl Iterator<Item = &Request> {
        self.requests.iter().filter(|request| request.fate == Fate::Live)
    }

    pub fn has(&self, id: u64) -> bool {
        self.requests.iter().any(|request| request.id == id)
    }

    pub fn hinted(&mut self, device: &Device) {
        self.follows_silence = false;
        for request in &mut self.requests {
            request.may_be_joined |= device.seemed_to_run_since(request.began) >= SECOND;
            request.hinted |= device.ran_since(request.began) >= SECOND;
        }
    }

    /// The broker may doubt the requests that are under way, but need not.
    pub fn may_be_hinted(&mut self) {
        self.requests.iter_mut().for_each(|request| request.may_be_joined = true);
    }

    pub fn signed_in(&mut self, excuses: bool) {
        for request in &mut self.requests {
            (request.may_be_joined, request.is_alone) = (true, false);
            request.is_excused |= excuses;
        }
    }

    pub fn woke(&mut self, device: &Device) {
        for request in &mut self.requests {
            request.may_be_joined = true;
            request.woke.get_or_insert(device.mark());
        }
    }

    /// For a request that the backend never saw. If the broker can tell that, the request must cost it nothing.
    pub fn refund(&mut self, is_plain: bool) {
        self.budget_whole_at = self.budget_whole_at.saturating_sub(REQUEST_COST);
        if is_plain {
            self.unrefilled_whole_at = self.unrefilled_whole_at.saturating_sub(REQUEST_COST);
        }
    }

    pub fn is_live(&self, id: u64) -> bool {
        self.live().any(|request| request.id == id)
    }

    /// Limit "the bound on requests": whether the scope may have no room for a request and its retry.
    pub fn may_be_at_its_bound(&self, now: Ms) -> bool {
        self.unrefilled_whole_at + 2 * REQUEST_COST > now + BURST
    }

    pub fn refill(&mut self) {
        self.budget_whole_at = 0;
    }

    /// For a scope that needs a token and has no reason to rest. `renewer` is never replaced.
    pub fn is_asking(&self, renewer: Option<u64>, device: &Device) -> Verdict {
        let last = self.live().last().ok_or("withheld: the backend is not being asked")?;
        // Limit "two silent requests": one that was cancelled keeps its place.
        if self.requests.iter().any(|request| request.fate != Fate::Live) {
            return Ok(());
        }
        let has_room = self.requests.len() == 1;
        // Limit "two silent requests".
        let outlasted = has_room && !self.follows_silence && device.ran_since(last.began) >= TIMEOUT;
        require(!outlasted, "withheld: one silent request blocks its scope")?;
        let may_go = has_room || renewer != Some(last.id);
        require(!(may_go && last.hinted), "withheld: a hint brought no new request beside a silent one")?;
        let stale = last.woke.is_some_and(|woke| device.ran_since(woke) > SECOND + SUSPENSION_BLUR);
        require(!(may_go && stale), "withheld: a suspension brought no fresh attempt")
    }
}
