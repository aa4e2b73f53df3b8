//! Judging what the broker does: its answers, its requests, its events and its timer.

use fleet_token_broker::{Error, ErrorKind, Event, EventKind, Token};

use super::{
    Judge,
    verdict::{Verdict, require},
};
use crate::{
    device::Device,
    ledger::{Ledger, MARK, User},
    units::{MINUTE, Ms},
};

/// The longest that a token can live, and a little more.
const QUIET_AFTER: Ms = 72 * MINUTE;

impl Judge {
    pub fn answered(
        &mut self,
        ticket: u64,
        answer: &Result<Token, Error>,
        device: &Device,
        ledger: &Ledger,
    ) -> Verdict {
        if let Some(index) = self.doomed.iter().position(|doomed| *doomed == ticket) {
            self.doomed.swap_remove(index);
            let error =
                answer.as_ref().err().ok_or("no bad token: it was served after a sign-out or a close")?;
            let kind = if self.closed_at.is_some() { ErrorKind::Invalid } else { ErrorKind::SignedOut };
            require(error.kind() == kind, "errors: a sign-out or a close was called something else")?;
            return self.reader.explains_ending(kind);
        }
        let mut views = self.scopes.iter_mut().enumerate();
        let (scope, call) = views
            .find_map(|(scope, view)| Some((scope, view.take_call(ticket)?)))
            .ok_or("a call was answered twice")?;
        match answer {
            Ok(token) => self.served(scope, token, device.now, ledger),
            Err(error) => {
                logged(&error.to_string())?;
                self.word.allows(error)?;
                self.scopes[scope].failed(
                    call,
                    error.kind(),
                    self.retry_after,
                    self.custody.is_reading(),
                    device,
                )?;
                let left_unread = call.began.at == device.now && self.custody.owes_read(device.now);
                require(!left_unread, "withheld: a call failed, and the locked store was not tried again")?;
                self.reader.explains(
                    error.kind(),
                    scope,
                    self.retry_after.may_be_felt(device.now),
                    device.now,
                )
            }
        }
    }

    pub fn reading_answered(&mut self, ticket: u64, error: Option<&Error>, device: &Device) -> Verdict {
        let is_closed = self.closed_at.is_some();
        self.readings.answered(ticket, error, is_closed, device)?;
        if error.is_some() && !is_closed { self.reader.explains_unknown_account() } else { Ok(()) }
    }

    /// A call that was made by `account` has waited for its token, and has now come to collect it.
    pub fn collected(
        &mut self,
        scope: usize,
        account: &str,
        end: &Result<Token, Error>,
        now: Ms,
        ledger: &Ledger,
    ) -> Verdict {
        match end {
            Ok(token) => {
                require(self.account == Some(account), "no bad token: the call was another account's")?;
                self.served(scope, token, now, ledger)
            }
            Err(error) => require(
                error.kind() == ErrorKind::SignedOut && self.custody.record_is_void,
                "withheld: a call lost its token, though nobody had signed out",
            ),
        }
    }

    fn served(&mut self, scope: usize, token: &Token, now: Ms, ledger: &Ledger) -> Verdict {
        let user = self.user().ok_or("no bad token: nobody is signed in")?;
        let number = ledger.find(token.value()).ok_or("no bad token: it was altered")?;
        let (minted, view) = (&ledger[number], &mut self.scopes[scope]);
        require(minted.fit_for == Some(scope), "no bad token: it is wider than asked for, or is unfit")?;
        require(minted.user.account == user.account, "no bad token: it is another account's")?;
        // Limit "a process that dies before a locked store is erased".
        let outlived_its_erase =
            user.generation == self.launched_in && minted.user.generation >= self.erased_below;
        require(minted.user == user || outlived_its_erase, "no bad token: it is from before a sign-out")?;
        require(!view.rejected.contains(&number), "no bad token: it was invalidated")?;
        view.served = Some(number);
        if !minted.age_unknowable {
            require(minted.expires > now, "no bad token: it has expired")?;
            let stated = now + token.expires_in().as_millis() as Ms;
            require(stated <= minted.expires + 2, "no bad token: its life is overstated")?;
        }
        Ok(())
    }

    /// Gives the user for whom the request is made.
    pub fn requested(
        &mut self,
        id: u64,
        scope: usize,
        renew: bool,
        device: &Device,
    ) -> Result<User, &'static str> {
        self.word.requested(id);
        require(
            !self.retry_after.forbids_requests(device.now),
            "rate: a request before the end of Retry-After",
        )?;
        if renew {
            self.renewals.begun(id)?;
        }
        let late_by = self.scopes[scope].requested(id, renew, &self.renewals, device)?;
        self.refreshes.extend(late_by);
        self.user().ok_or("rate: a request while nobody is signed in")
    }

    pub fn cancelled(&mut self, id: u64, device: &Device) -> Verdict {
        let Some(view) = self.scopes.iter_mut().find(|view| view.traffic.has(id)) else { return Ok(()) };
        let expired = view.cancelled(id, device)?;
        let was_renewing = self.renewals.ended(id, true);
        require(expired || !was_renewing, "sessions: a renewal was cut off")
    }

    pub fn traced(&mut self, line: &str, scope: Option<usize>, now: Ms) -> Verdict {
        self.reader.read(line, scope, now);
        logged(line)
    }

    pub fn observed(&mut self, event: &Event, scope: Option<usize>, now: Ms) -> Verdict {
        logged(&event.reason)?;
        event.error.iter().try_for_each(|error| self.word.allows(error))?;
        let Some(view) = scope.filter(|_| self.is_serving()).map(|scope| &mut self.scopes[scope]) else {
            return Ok(());
        };
        match (event.kind, &event.error) {
            (EventKind::Fetched, _) => {
                view.follows_sign_in = false;
                view.traffic.token_taken();
            }
            (_, Some(error)) => {
                // An invalidation's error ends no fetch.
                view.follows_sign_in &= error.to_string().contains("invalidated");
                let has_cause = view.causes.last_at == now && view.causes.explain(error.kind(), now);
                return require(has_cause, "errors: an event reports a failure that did not happen");
            }
            _ => {}
        }
        Ok(())
    }

    /// The broker has had its say on these scopes, so whatever it owes them is late.
    pub fn stepped(
        &self,
        scopes: impl IntoIterator<Item = usize>,
        login_ended: bool,
        device: &Device,
    ) -> Verdict {
        self.word.agrees_with(login_ended)?;
        self.readings.is_reading_for_all()?;
        require(self.doomed.is_empty(), "no dead end: a call outlived a sign-out or a close")?;
        let may_hold_back =
            self.custody.holds_fetches(device.now) || self.retry_after.may_be_felt(device.now);
        scopes
            .into_iter()
            .try_for_each(|scope| self.scopes[scope].progressed(&self.renewals, may_hold_back, device))
    }

    pub fn time_passed(&mut self, device: &Device) -> Verdict {
        if self.closed_at.is_some_and(|closed| device.now >= closed + 70 * MINUTE) {
            self.custody.forgive_erase();
        }
        self.custody.time_passed(device)?;
        self.readings.time_passed(device)?;
        self.scopes.iter_mut().try_for_each(|view| view.time_passed(device))
    }

    pub fn timer_fired(&self, now: Ms, spins: bool) -> Verdict {
        require(!spins, "no dead end: a timer fired and left its own deadline in the past")?;
        require(now < self.last_input + QUIET_AFTER, "rate: an idle broker woke")
    }

    /// Thirty refreshes that are spread over ten minutes fall within three of them once in 10^13 lives.
    pub fn life_ended(&self) -> Verdict {
        let mut times = self.refreshes.clone();
        times.sort_unstable();
        let bunched =
            times.len() >= 30 && times.first().zip(times.last()).is_some_and(|(a, b)| b - a < 3 * MINUTE);
        require(!bunched, "rate: refreshes are not spread")
    }
}

fn logged(text: &str) -> Verdict {
    require(
        !text.contains(MARK) && !text.contains("eyJ"),
        "no secrets: a token is in an error, an event or the trace",
    )
}
