//! Ordinary days: riders whose trips end, drivers who change vans, and couriers with hundreds of tasks.
//!
//! The backend refuses a scope once its job is over. Sessions expire, and now and then the backend is down or refuses
//! every session for a while, or the login is revoked. A user whose login has ended logs in again some time later.

mod judge;

use std::{collections::HashMap, ops::Range};

use fastrand::Rng;
use fleet_token_broker::{
    Error, ErrorKind, Reply, Scope,
    internals::{Action, FetchId, Input, Order, Policy},
};
use judge::{DayJudge, Ending};

use crate::{
    agenda::Agenda,
    backend::good_reply,
    device::BIRTH,
    judge::Verdict,
    ledger::Ledger,
    plain_phone::{Outcome, PlainPhone, sign_in},
    subject::Plant,
    tally::Tally,
    units::{HOUR, MINUTE, Ms, SECOND},
};

/// A kind of user. A *job* is the trip, the time in one van, or the task that a scope is for.
struct User {
    /// What the tally counts when a job ends.
    job_ended: &'static str,
    scope: fn(String) -> Scope,
    job: Range<Ms>,
    pause: Range<Ms>,
}

const USERS: [User; 3] = [
    User {
        job_ended: "day: a rider's trip ended",
        scope: Scope::consumer,
        job: 5 * MINUTE..90 * MINUTE,
        pause: MINUTE..5 * HOUR,
    },
    User {
        job_ended: "day: a driver changed vans",
        scope: Scope::driver,
        job: MINUTE..8 * HOUR,
        pause: 1..MINUTE,
    },
    User {
        job_ended: "day: a courier's task was done",
        scope: |task| Scope::delivery_driver("truck").with_task(task),
        job: 20 * SECOND..6 * MINUTE,
        pause: 1..3 * MINUTE,
    },
];

enum Cue {
    JobBegins,
    /// The SDK asks, and goes on asking until this time, which may be a little after the job's end.
    Update(Scope, Ms),
    ComesToTheFront,
    Trouble,
    LogsIn,
}

pub struct Days {
    phone: PlainPhone,
    user: &'static User,
    app_releases: bool,
    /// If not, the broker has the `account` function, which never shows that the same user has logged in again.
    app_signs_in: bool,
    has_refresh_token: bool,
    /// What the backend answers for a job that is over.
    status_when_over: u16,
    renews_on_403: bool,
    agenda: Agenda<Cue>,
    judge: DayJudge,
    ledger: Ledger,
    tally: Tally,
    /// When each scope's job ends.
    jobs: HashMap<Scope, Ms>,
    endings: HashMap<FetchId, (Scope, Ending)>,
    session_expires: Ms,
    is_revoked: bool,
    /// Whether the app has said that the login has ended, and the user has not logged in since.
    shows_login: bool,
    refuses_until: Ms,
    down_until: Ms,
    tickets: u64,
}

impl Days {
    pub fn new(mut rng: Rng, plant: Option<Plant>) -> Self {
        let (renews_on_403, app_signs_in) = (rng.u8(..4) == 0, rng.u8(..4) == 0);
        let policy =
            Policy { renew_on: renews_on_403.then_some(403).into_iter().collect(), ..Policy::default() };
        Self {
            user: &USERS[rng.usize(..USERS.len())],
            app_releases: rng.bool(),
            app_signs_in,
            has_refresh_token: rng.u8(..4) > 0,
            status_when_over: [403, 403, 404, 410][rng.usize(..4)],
            renews_on_403,
            phone: PlainPhone::new(policy, !app_signs_in, plant, rng),
            agenda: Agenda::new(),
            judge: DayJudge::default(),
            ledger: Ledger::default(),
            tally: Tally::default(),
            jobs: HashMap::new(),
            endings: HashMap::new(),
            session_expires: 0,
            is_revoked: false,
            shows_login: false,
            refuses_until: 0,
            down_until: 0,
            tickets: 0,
        }
    }

    /// What happened, or the broker's report and the promise that broke.
    pub fn run(mut self, hours: u64) -> Result<Tally, String> {
        match self.live(hours) {
            Ok(()) => Ok(self.tally),
            Err(promise) => Err(self.phone.subject.report(self.phone.device.clocks()) + "BROKEN: " + promise),
        }
    }

    fn live(&mut self, hours: u64) -> Verdict {
        self.soon(0..1, Cue::JobBegins);
        self.soon(0..HOUR, Cue::ComesToTheFront);
        self.soon(0..12 * HOUR, Cue::Trouble);
        while self.phone.device.now < BIRTH + hours * HOUR {
            let wakes_at = self.phone.wakes_at();
            let (at, cue) = self.agenda.take_before(wakes_at).unzip();
            self.phone.device.now = at.or(wakes_at).unwrap_or(Ms::MAX);
            match cue {
                None => self.wake()?,
                Some(Cue::JobBegins) => self.begin_job()?,
                Some(Cue::Update(scope, until)) => self.update(scope, until)?,
                Some(Cue::ComesToTheFront) => {
                    self.soon(0..20 * MINUTE, Cue::ComesToTheFront);
                    self.step(Input::Hint)?;
                }
                Some(Cue::Trouble) => self.begin_trouble(),
                Some(Cue::LogsIn) => self.log_in()?,
            }
        }
        Ok(())
    }

    fn begin_job(&mut self) -> Verdict {
        let (scope, rng) = ((self.user.scope)(self.jobs.len().to_string()), &mut self.phone.rng);
        let ends = self.phone.device.now + rng.u64(self.user.job.clone());
        let (asks_until, prefetches) = (ends + rng.u64(..30 * SECOND), rng.bool());
        self.agenda.add(ends + rng.u64(self.user.pause.clone()), Cue::JobBegins);
        self.jobs.insert(scope.clone(), ends);
        self.soon(0..SECOND, Cue::Update(scope.clone(), asks_until));
        if prefetches { self.step(Input::Prefetch(scope)) } else { Ok(()) }
    }

    fn update(&mut self, scope: Scope, until: Ms) -> Verdict {
        self.tickets += 1;
        self.judge.asked(&scope);
        match self.phone.call(self.tickets, &scope) {
            None => self.tally.count("calls that got a token"),
            Some(actions) => {
                self.judge.waits(self.tickets, &scope);
                self.carry_out(actions)?;
            }
        }
        if self.phone.device.now < until {
            self.soon(10 * SECOND..11 * SECOND, Cue::Update(scope, until));
            return Ok(());
        }
        self.tally.count(self.user.job_ended);
        if !self.app_releases {
            return Ok(());
        }
        self.tally.count("day: the app released a scope");
        self.judge.released(&scope);
        self.step(Input::Release(scope))
    }

    fn begin_trouble(&mut self) {
        self.soon(HOUR..12 * HOUR, Cue::Trouble);
        let end = self.phone.device.now + self.phone.rng.u64(..40 * MINUTE);
        match self.phone.rng.u8(..3) {
            0 => {
                self.tally.count("day: the backend was down");
                self.down_until = end;
                self.judge.backend_is_down_until(end);
            }
            1 => {
                self.tally.count("day: the backend refused every session");
                self.refuses_until = end;
                self.judge.backend_refuses_until(end);
            }
            _ => {
                self.tally.count("day: the login was revoked");
                (self.is_revoked, self.session_expires) = (true, 0);
            }
        }
    }

    fn log_in(&mut self) -> Verdict {
        let now = self.phone.device.now;
        self.tally.count("day: the user logged in again");
        (self.is_revoked, self.shows_login, self.session_expires) = (false, false, now + HOUR);
        self.judge.logged_in(self.app_signs_in, now);
        if !self.app_signs_in {
            return Ok(());
        }
        // The failure of a request that began before the sign-in says nothing, so its scope may ask again.
        for (_, ending) in self.endings.values_mut().filter(|(_, ending)| !matches!(ending, Ending::Token)) {
            *ending = Ending::Transient;
        }
        self.step(sign_in())
    }

    fn wake(&mut self) -> Verdict {
        let input = self.phone.due_input();
        if let Input::Fetched(id, _) = &input
            && let Some((scope, ending)) = self.endings.remove(id)
        {
            self.judge.request_ended(&scope, ending);
        }
        self.step(input)
    }

    fn step(&mut self, input: Input) -> Verdict {
        let actions = self.phone.step(input);
        self.carry_out(actions)
    }

    fn carry_out(&mut self, actions: Vec<Action>) -> Verdict {
        let now = self.phone.device.now;
        for action in actions {
            match action {
                Action::Fetch(order) => {
                    self.tally.count("requests");
                    self.judge.requested(&order.scope, order.renew)?;
                    let (outcome, ending) = self.answer(&order);
                    self.endings.insert(order.id, (order.scope.clone(), ending));
                    self.phone.send(order, outcome);
                }
                Action::Cancel(id) => drop(self.endings.remove(&id)),
                Action::Answer(ticket, answer) => {
                    self.tally.count(if answer.is_ok() {
                        "calls that got a token"
                    } else {
                        "calls that got an error"
                    });
                    self.judge.answered(
                        ticket,
                        answer.as_ref().err(),
                        |scope| now < self.jobs[scope],
                        now,
                    )?;
                }
                Action::Emit(event) => {
                    self.judge.said_ended(event.error.is_some_and(|error| error.login_ended()))?
                }
                Action::LoginEndedChanged => self.judge.said_ended(self.phone.subject.login_ended())?,
                _ => {}
            }
        }
        Ok(())
    }

    /// What the app's callback and then the backend make of a request.
    fn answer(&mut self, order: &Order) -> (Outcome, Ending) {
        let now = self.phone.device.now;
        if order.renew && (self.is_revoked || !self.has_refresh_token) {
            self.judge.app_ended_login();
            if !std::mem::replace(&mut self.shows_login, true) {
                self.soon(5 * SECOND..20 * MINUTE, Cue::LogsIn);
            }
            return (
                Outcome::CallbackError(Error::new(ErrorKind::Unauthorized, "log in again")),
                Ending::Lasting,
            );
        } else if order.renew {
            self.session_expires = now + HOUR;
        }
        let (status, ending) = match self.status_when_over {
            _ if now < self.down_until => (503, Ending::Transient),
            _ if now >= self.session_expires || now < self.refuses_until => (401, Ending::Refusal),
            _ if now < self.jobs[&order.scope] => {
                return (Outcome::Reply(good_reply(&order.scope, &mut self.ledger, now)), Ending::Token);
            }
            403 if self.renews_on_403 => (403, Ending::Refusal),
            status => (status, Ending::Lasting),
        };
        (Outcome::Reply(Reply::new(status, "{}")), ending)
    }

    fn soon(&mut self, wait: Range<Ms>, cue: Cue) {
        self.agenda.add(self.phone.device.now + self.phone.rng.u64(wait), cue);
    }
}
