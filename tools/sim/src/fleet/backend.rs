//! The troubles that a fleet is put through, and the backend that has them.

use std::ops::Range;

use fleet_token_broker::{Reply, Scope};

use crate::{
    backend::good_reply,
    device::BIRTH,
    ledger::Ledger,
    plain_phone::Outcome,
    units::{MINUTE, Ms, SECOND},
};

/// By then the vans have logged in and refreshed, so their tokens are of every age.
const SETTLED: Ms = BIRTH + 80 * MINUTE;

#[derive(Clone, Copy, PartialEq)]
pub enum Trouble {
    /// 503.
    Outage,
    /// 503, with `Retry-After` set to its end.
    Maintenance,
    /// No reply.
    Silence,
    /// A quarter of the fleet is served each minute, and the rest get 429 with the seconds until the next.
    RateLimit,
}

pub struct Scenario {
    pub name: &'static str,
    pub trouble: Trouble,
    /// How many scopes each phone has. A van has one. A courier has one for each task, and counts as that many vans.
    pub scopes: u32,
    /// The phones log in over this long.
    pub logins: Ms,
    /// A rate limit has no end, so it ends where it begins, with the first login.
    pub lasts: Range<Ms>,
    /// The target for the busiest second, for 10,000 vans.
    pub most_per_second: u32,
    /// The target for the last phone, counted from the trouble's end.
    pub served_within: Ms,
}

const fn settled(name: &'static str, trouble: Trouble, minutes: u64, served_within: Ms) -> Scenario {
    let lasts = SETTLED..SETTLED + minutes * MINUTE;
    Scenario { name, trouble, scopes: 1, logins: 40 * MINUTE, lasts, most_per_second: 320, served_within }
}

pub const SCENARIOS: [Scenario; 5] = [
    settled("outage", Trouble::Outage, 90, 90 * SECOND),
    settled("maintenance", Trouble::Maintenance, 30, 90 * SECOND),
    settled("silence", Trouble::Silence, 90, 150 * SECOND),
    Scenario {
        name: "rate_limit",
        trouble: Trouble::RateLimit,
        scopes: 1,
        logins: MINUTE,
        lasts: BIRTH..BIRTH,
        most_per_second: 600,
        served_within: 600 * SECOND,
    },
    Scenario {
        name: "couriers",
        trouble: Trouble::Maintenance,
        scopes: 200,
        logins: 10 * MINUTE,
        lasts: BIRTH..BIRTH + 15 * MINUTE,
        most_per_second: 1200,
        served_within: 90 * SECOND,
    },
];

impl Scenario {
    /// The run goes on well past the target, so that a miss is measured too.
    pub fn ends(&self) -> Ms {
        self.lasts.end + self.served_within + 5 * MINUTE
    }
}

pub struct Backend<'a> {
    scenario: &'a Scenario,
    /// How many requests came in each second.
    pub load: Vec<u32>,
    /// How many more the rate limit serves in each minute.
    room: Vec<u32>,
}

impl<'a> Backend<'a> {
    pub fn new(scenario: &'a Scenario, vans: u32) -> Self {
        let seconds = ((scenario.ends() - BIRTH) / SECOND) as usize;
        Self { scenario, load: vec![0; seconds], room: vec![vans.div_ceil(4); seconds.div_ceil(60)] }
    }

    pub fn answer(&mut self, scope: &Scope, ledger: &mut Ledger, now: Ms) -> Outcome {
        let second = ((now - BIRTH) / SECOND) as usize;
        self.load[second] += 1;
        let come_back_in =
            |status, seconds: u64| Reply::new(status, "").header("Retry-After", seconds.to_string());
        let (lasts, room) = (&self.scenario.lasts, &mut self.room[second / 60]);
        Outcome::Reply(match self.scenario.trouble {
            Trouble::Silence if lasts.contains(&now) => return Outcome::Silence,
            Trouble::Outage if lasts.contains(&now) => Reply::new(503, ""),
            Trouble::Maintenance if lasts.contains(&now) => {
                come_back_in(503, (lasts.end - now).div_ceil(SECOND))
            }
            Trouble::RateLimit if *room == 0 => come_back_in(429, 60 - second as u64 % 60),
            _ => {
                *room = room.saturating_sub(1);
                good_reply(scope, ledger, now)
            }
        })
    }
}
