//! The state machine under test, and the faults that can be planted in it to test the judge.

use fleet_token_broker::{
    Error, ErrorKind, Scope, Token,
    internals::{
        Action, Cache, Call, Cause, Found, Input, Life, NetworkFault, Now, Reading, Remedy, Said, Secret,
        Settings, Uptime,
    },
};

use crate::scopes;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Plant {
    LateRefresh,
    HintsIgnored,
    AllUnauthorized,
    NoRenewal,
    NoQuickRetries,
    SignOutNeverEnds,
    NothingRestored,
    NothingSaved,
    NoSpread,
    NothingRemembered,
    CloseAlwaysWell,
    FailuresUntraced,
    EndedTripRetried,
    ReleaseIgnored,
    ForbiddenEndsLogin,
    StrayRefusalEndsLogin,
    EndedLoginAlwaysRenewed,
    SlowRenewalUnheard,
    SignOutOfItselfUnheard,
    SameUserIgnored,
    LateLoginErases,
    UnknownIsNobody,
    ReadingNeverTimesOut,
    FastDateHeldAgainst,
    RetryAfterIgnored,
    OfflineCostsAllowance,
    VehicleWithoutTasks,
}

pub struct Subject {
    cache: Cache,
    plant: Option<Plant>,
    /// When the last renewal began, for a planted fault.
    renewal_began: Uptime,
    /// The least life that each token has come with, for another.
    least_lives: Vec<(Secret, Life)>,
}

impl Subject {
    pub fn new(settings: Settings, plant: Option<Plant>) -> Self {
        Self { cache: Cache::new(settings), plant, renewal_began: Uptime::BOOT, least_lives: Vec::new() }
    }

    pub fn hit(&self, scope: &Scope, uptime: Uptime) -> Option<Token> {
        if self.plant == Some(Plant::LateRefresh) {
            // The machine does not hear of these calls, so it sees no reason to refresh.
            return self.cache.held(scope, uptime).filter(|token| token.expires_in().as_secs() > 300);
        }
        self.cache.hit(scope, uptime)
    }

    pub fn collect(&self, scope: &Scope, call: &Call, uptime: Uptime) -> Result<Option<Token>, Error> {
        self.cache.collect(scope, call, Ok(()), uptime)
    }

    pub fn account(&self) -> Option<&str> {
        self.cache.account()
    }

    pub fn call(&self) -> Call {
        self.cache.call()
    }

    pub fn wants(&self, request: u64) -> bool {
        self.cache.wants(request)
    }

    pub fn login_ended(&self) -> bool {
        self.cache.login_ended()
            && !(self.plant == Some(Plant::SignOutOfItselfUnheard) && self.account().is_none())
    }

    pub fn report(&self, now: Now) -> String {
        self.cache.report(now)
    }

    pub fn next_deadline(&self) -> Option<Uptime> {
        self.cache.next_deadline()
    }

    pub fn step(&mut self, input: Input, now: Now, jitter: f64) -> Vec<Action> {
        let Some(plant) = self.plant else { return self.cache.step(input, now, jitter) };
        let jitter = if plant == Plant::NoSpread { 0.5 } else { jitter };
        let input = self.spoil_by_state(plant, spoil_input(plant, input), now);
        let mut actions = Vec::new();
        if plant == Plant::LateLoginErases
            && matches!(input, Input::Account(Reading::Nobody, _))
            && self.account().is_none()
        {
            actions = self.cache.step(Input::Account(Reading::Nobody, Said::ByHand(0)), now, jitter);
        }
        actions.extend(self.cache.step(input, now, jitter));
        for action in &mut actions {
            let Action::Fetch(order) = action else { continue };
            order.renew |= plant == Plant::EndedLoginAlwaysRenewed && self.cache.login_ended();
            if order.renew {
                self.renewal_began = now.uptime;
            }
        }
        actions.retain_mut(|action| spoil_action(plant, action));
        actions
    }

    fn spoil_by_state(&mut self, plant: Plant, mut input: Input, now: Now) -> Input {
        match (plant, &mut input) {
            (Plant::SameUserIgnored, Input::Account(Reading::Name(name), Said::ByHand(_)))
                if self.account() == Some(name) =>
            {
                return Input::Tick;
            }
            (Plant::SlowRenewalUnheard, Input::Fetched(_, Err(failure)))
                if failure.error.login_ended() && now.uptime.since(self.renewal_began).as_secs() > 10 =>
            {
                failure.error = Error::new(ErrorKind::Unavailable, "it came too late");
            }
            (Plant::FastDateHeldAgainst, Input::Fetched(_, Ok(grant))) => {
                let earlier = self.least_lives.iter().rev().find(|(token, _)| *token == grant.token);
                grant.life = earlier
                    .map(|(_, life)| *life)
                    .filter(|life| life.left() < grant.life.left())
                    .unwrap_or(grant.life);
                self.least_lives.push((grant.token.clone(), grant.life));
            }
            _ => {}
        }
        input
    }
}

fn spoil_input(plant: Plant, mut input: Input) -> Input {
    match (plant, &mut input) {
        (Plant::HintsIgnored, Input::Hint) | (Plant::ReleaseIgnored, Input::Release(_)) => {
            return Input::Tick;
        }
        (Plant::EndedTripRetried, Input::Fetched(_, Err(failure)))
            if failure.error.http_status().is_some_and(|status| status > 401) =>
        {
            failure.error = Error::new(ErrorKind::Unavailable, "it may work next time");
        }
        (Plant::ForbiddenEndsLogin, Input::Fetched(_, Err(failure)))
            if failure.error.http_status() == Some(403) =>
        {
            failure.error = Error::new(ErrorKind::Unauthorized, "log in again");
        }
        (Plant::StrayRefusalEndsLogin, Input::Fetched(_, Err(failure)))
            if failure.error.http_status() == Some(401) =>
        {
            failure.error = Error::new(ErrorKind::Unauthorized, "log in again");
        }
        (Plant::RetryAfterIgnored, Input::Fetched(_, Err(failure)))
            if failure.error.retry_after().is_some() =>
        {
            failure.error = Error::new(ErrorKind::Unavailable, "it may work next time");
        }
        (Plant::OfflineCostsAllowance, Input::Fetched(_, Err(failure)))
            if failure.error.to_string().contains("no connection") =>
        {
            failure.error = NetworkFault { cause: Cause::Other, detail: None }.error("no reply");
        }
        (Plant::UnknownIsNobody, Input::Account(reading @ Reading::Unknown(_), _)) => {
            *reading = Reading::Nobody
        }
        (Plant::VehicleWithoutTasks, Input::InvalidateScope(scope)) if *scope == scopes::truck() => {
            return Input::Tick;
        }
        (Plant::NothingRestored, Input::Loaded(Ok(found @ Found::Record(_)))) => *found = Found::Nothing,
        (Plant::NoRenewal, Input::Fetched(_, Err(failure))) if failure.remedy == Remedy::Renew => {
            failure.remedy = Remedy::None;
        }
        (Plant::NoQuickRetries, Input::Fetched(_, Err(failure))) if failure.remedy == Remedy::Retry => {
            failure.remedy = Remedy::None;
        }
        _ => {}
    }
    input
}

/// Says whether the action is still carried out.
fn spoil_action(plant: Plant, action: &mut Action) -> bool {
    match (plant, action) {
        (Plant::SignOutNeverEnds, Action::Done(..)) => return false,
        (Plant::ReadingNeverTimesOut, Action::Read(_, Err(error))) => {
            return !error.to_string().contains("timed out");
        }
        (Plant::NothingSaved, Action::Save(_, record)) => record.tokens.clear(),
        (Plant::NothingRemembered, Action::Save(_, record)) => record.seen.clear(),
        (Plant::CloseAlwaysWell, Action::Done(_, result))
            if result.as_ref().is_err_and(|error| error.to_string().contains("under way")) =>
        {
            *result = Ok(());
        }
        (Plant::FailuresUntraced, Action::Log(line)) => return !line.is_warning() || line.scope().is_none(),
        (Plant::AllUnauthorized, Action::Answer(_, Err(error)))
            if ![ErrorKind::SignedOut, ErrorKind::Invalid].contains(&error.kind()) =>
        {
            *error = Error::new(ErrorKind::Unauthorized, error.to_string());
        }
        _ => {}
    }
    true
}
