//! One phone's life: what the app, its user and the phone do, at random.

use fastrand::Rng;
use fleet_token_broker::{
    Scope,
    internals::{Input, Reading, Said, Secret},
};

use crate::{
    agenda::Cue,
    device::{BIRTH, Suspension},
    faults::{Fault, Mood},
    judge::{Ending, Need, Verdict},
    login::Function,
    scopes,
    store::Health,
    subject::Plant,
    tally::Tally,
    units::{HOUR, MINUTE, Ms, SECOND},
    world::{Reader, World},
};

pub struct Life {
    world: World,
    /// The SDK's interval, or none while the driver is off shift.
    interval: Option<Ms>,
    /// Whether Fleet Engine rejects every token, so that the app invalidates after each call.
    rejecting: bool,
}

impl Life {
    pub fn new(rng: Rng, plant: Option<Plant>, traced: bool) -> Self {
        Self { world: World::new(rng, plant, traced), interval: Some(10 * SECOND), rejecting: false }
    }

    /// What happened, or the trace that ends in a broken promise.
    pub fn run(mut self, hours: u64) -> Result<Tally, String> {
        let verdict = self.live(hours);
        let World { mut tally, calls, ledger, trace, .. } = self.world;
        if let Err(promise) = verdict {
            return Err(trace.into_iter().flatten().map(|line| line + "\n").collect::<String>()
                + "BROKEN: "
                + promise);
        }
        tally.add("calls that got a token", calls[0]);
        tally.add("calls that got an error", calls[1]);
        tally
            .add("tokens of unknowable age, exempt from the expiry check", ledger.of_unknowable_age() as u64);
        Ok(tally)
    }

    fn live(&mut self, hours: u64) -> Verdict {
        self.launch()?;
        self.world.cue(0, Cue::LocationUpdate);
        self.world.cue(0, Cue::Upheaval);
        while self.world.device.now < BIRTH + hours * HOUR {
            match self.world.advance()? {
                None => {}
                Some(Cue::LocationUpdate) => self.location_update()?,
                Some(Cue::Upheaval) => self.upheaval()?,
                Some(Cue::Disruption) => self.disruption()?,
                Some(Cue::LoginRestored) => {
                    self.world.login.is_restored = true;
                    self.tell_of_login()?;
                }
                Some(Cue::LogIn) => self.log_in()?,
                Some(Cue::Flap(more)) => self.flap(more)?,
                Some(Cue::AccountHeals) => self.world.login.function = Function::Sound,
                Some(Cue::Nap(more)) => self.nap(more),
                Some(Cue::Hint(more)) => {
                    self.hint()?;
                    if let Some(more) = more.checked_sub(1) {
                        self.world.soon(10 * SECOND, Cue::Hint(more));
                    }
                }
                Some(Cue::Relaunch) => self.relaunch("phone: app restarted", false)?,
                Some(Cue::RejectionEnds) => self.rejecting = false,
                Some(Cue::StoreHeals) => self.world.store.health = Health::Sound,
                Some(Cue::BackendHeals) => {
                    self.world.mood = Mood::Healthy;
                    if self.world.rng.bool() {
                        self.hint()?;
                    }
                }
            }
        }
        self.world.judge.life_ended()
    }

    /// The SDK's location update, sometimes with other callers at the same moment.
    fn location_update(&mut self) -> Verdict {
        self.world.cue(self.interval.unwrap_or(10 * MINUTE), Cue::LocationUpdate);
        if self.interval.is_none() {
            return Ok(());
        }
        if self.rejecting {
            self.world.tally.count("app: invalidated in a storm");
            self.invalidate(0, false)?;
        }
        self.world.call(0)?;
        for _ in 0..self.world.rng.u8(..24).saturating_sub(20) {
            let scope = self.world.rng.usize(..scopes::COUNT);
            self.world.call(scope)?;
        }
        Ok(())
    }

    /// Something changes, on average every ten minutes.
    fn upheaval(&mut self) -> Verdict {
        self.world.soon(50 * MINUTE, Cue::Upheaval);
        let world = &mut self.world;
        let scope = world.rng.usize(..scopes::COUNT);
        match world.rng.u8(..115) {
            0..16 => {
                let stuck = Mood::Stuck(world.rng.usize(..Fault::ALL.len()));
                world.mood = if world.rng.u8(..4) == 0 { Mood::Flaky } else { stuck };
                self.world.soon(3 * HOUR, Cue::BackendHeals);
            }
            16..23 => {
                let faults = [Health::Slow, Health::Locked, Health::Hanging, Health::Failing];
                world.store.health = faults[world.rng.usize(..faults.len())];
                self.world.soon(2 * HOUR, Cue::StoreHeals);
            }
            23..25 => world.store.corrupt(&mut world.rng, &mut world.tally),
            25..33 => {
                self.interval = [None, Some(5), Some(10), Some(60)][world.rng.usize(..4)].map(|s| s * SECOND)
            }
            33..35 => {
                self.rejecting = true;
                self.world.soon(HOUR, Cue::RejectionEnds);
            }
            35..40 => {
                world.tally.count("app: invalidated");
                let by_token = world.rng.bool();
                self.invalidate(scope, by_token)?;
            }
            40..46 => self.hint()?,
            46..51 => {
                world.tally.count("app: prefetched");
                if world.login.is_read {
                    world.judge.needs_reading(Need::Prefetch(world.scopes.key(scope)), &world.device);
                } else {
                    world.judge.wanted(world.scopes.key(scope), world.device.now);
                }
                world.step(Input::Prefetch(world.scopes.asked[scope].clone()))?;
            }
            51..58 => {
                world.tally.count("login: its session expired");
                world.login.expire_session();
            }
            58..61 => {
                world.tally.count("phone: napped");
                let naps = world.rng.u32(..120);
                self.nap(naps);
            }
            61 => {
                world.tally.count("app: relaunched again and again behind a cache");
                world.mood = Mood::stuck_on(Fault::Replayed);
                world.cue(2 * HOUR, Cue::BackendHeals);
                for _ in 0..4 {
                    let wait = world.rng.u64(..2 * HOUR);
                    world.cue(wait, Cue::Relaunch);
                }
            }
            62 => {
                world.tally.count("app: hinted again and again");
                let hints = world.rng.u32(..100);
                world.cue(0, Cue::Hint(hints));
            }
            63..66 => self.release(scope)?,
            66 => self.drop_vehicle()?,
            67..70 => {
                let faults = [Function::Slow, Function::Throws, Function::Blocks];
                world.login.function = faults[world.rng.usize(..faults.len())];
                world.soon(HOUR, Cue::AccountHeals);
            }
            70..72 => {
                world.tally.count("login: revoked");
                world.login.revoke();
            }
            72..75 => {
                world.tally.count("reply: stray 401s");
                world.backend.stray_refusals = world.rng.u32(1..6);
            }
            75..79 => self.set_server_clock_wrong(),
            79..81 => {
                world.tally.count("link: flapped");
                let flaps = world.rng.u32(2..20);
                self.invalidate(0, false)?;
                self.flap(2 * flaps + 1)?;
            }
            // The rest often strike while a fetch or a write is under way.
            _ => {
                let crowd = if world.rng.u8(..4) == 0 { 0..scopes::COUNT } else { scope..scope + 1 };
                crowd.into_iter().try_for_each(|scope| world.call(scope))?;
                let longest = if world.rng.bool() { SECOND } else { 30 * SECOND };
                self.world.soon(longest, Cue::Disruption);
            }
        }
        Ok(())
    }

    fn disruption(&mut self) -> Verdict {
        let world = &mut self.world;
        match world.rng.u8(..100) {
            0..18 => self.suspend("phone: slept", Suspension::Sleep, 3 * HOUR),
            18..34 => self.suspend("phone: froze the app", Suspension::Freeze, 20 * MINUTE),
            34..44 => {
                world.tally.count("phone: changed network");
                world.cut_connections();
                self.hint()?;
            }
            44..56 => {
                world.tally.count("phone: clock changed");
                let size = [MINUTE, HOUR, 24 * HOUR, 9000 * HOUR][world.rng.usize(..4)] as i64;
                world.device.clock_error = if world.rng.bool() { 0 } else { world.rng.i64(-size..size) };
            }
            56..70 => self.relaunch("phone: app restarted", false)?,
            70..78 => self.relaunch("phone: rebooted", true)?,
            78..83 => self.close()?,
            83..93 => {
                self.log_out()?;
                if self.world.rng.u8(..3) == 0 {
                    self.close()?;
                }
            }
            // Limit "a user who leaves and comes back between two readings": the broker has seen the last change.
            _ if world.judge.account.is_none_or(|account| account == world.login.account) => {
                world.tally.count("login: changed account");
                world.login.account = if world.login.account == "alice" { "bob" } else { "alice" };
                self.log_in()?;
            }
            _ => {}
        }
        Ok(())
    }

    fn suspend(&mut self, kind: &'static str, suspension: Suspension, longest: Ms) {
        self.world.tally.count(kind);
        let length = SECOND + self.world.some_time(longest);
        self.world.suspend(suspension, length);
        if self.world.rng.u8(..3) == 0 {
            self.world.cut_connections();
        }
    }

    /// The phone wakes each minute, and stays up for 300 ms.
    fn nap(&mut self, more: u32) {
        self.world.suspend(Suspension::Sleep, MINUTE);
        if let Some(more) = more.checked_sub(1) {
            self.world.cue(300, Cue::Nap(more));
        }
    }

    /// The network goes or comes back, and the phone says so each time. It is back for good when no more is to come.
    fn flap(&mut self, more: u32) -> Verdict {
        let world = &mut self.world;
        world.mood = if more % 2 == 1 { Mood::stuck_on(Fault::Offline) } else { Mood::Healthy };
        if let Some(more) = more.checked_sub(1) {
            // It is back too briefly for a request to get through.
            let wait = if more % 2 == 1 { 0 } else { world.rng.u64(..10 * SECOND) };
            world.cue(wait, Cue::Flap(more));
        }
        self.hint()
    }

    /// One reply's `Date` is wrong, often from a backend that keeps its tokens.
    fn set_server_clock_wrong(&mut self) {
        let world = &mut self.world;
        world.tally.count("reply: a wrong Date");
        let size = [10 * MINUTE, HOUR, 24 * HOUR][world.rng.usize(..3)] as i64;
        world.backend.next_date_error = world.rng.i64(-size.min(HOUR as i64)..size);
        if world.rng.bool() {
            world.mood = Mood::stuck_on(Fault::Kept);
            world.cue(2 * HOUR, Cue::BackendHeals);
        }
    }

    fn hint(&mut self) -> Verdict {
        if self.world.login.is_read {
            self.world.judge.needs_reading(Need::Hint, &self.world.device);
        }
        self.world.tally.count("app: hinted");
        self.world.judge.hinted(&self.world.device);
        self.world.step(Input::Hint)
    }

    fn invalidate(&mut self, scope: usize, by_token: bool) -> Verdict {
        let world = &mut self.world;
        let key = world.scopes.key(scope);
        let input = match world.judge.last_served(key).filter(|_| by_token) {
            Some(token) => Input::InvalidateToken(Secret::new(&world.ledger[token].text)),
            None => Input::InvalidateScope(world.scopes.asked[scope].clone()),
        };
        world.judge.invalidated(key, world.device.now);
        world.step(input)
    }

    fn release(&mut self, scope: usize) -> Verdict {
        let world = &mut self.world;
        // A task that shares its truck's token has nothing to release but a prefetch of its own. The judge cannot tell
        // which of the truck's tasks a prefetch was for, so that is left to the tests.
        if scopes::TASKS.contains(&scope) && !world.scopes.tells_task {
            if world.judge.readings.holds_prefetch(world.scopes.key(scope)) {
                return Ok(());
            }
            world.judge.custody.lacks_a_change |= world.judge.account.is_none();
            world.judge.kept_awake(world.device.now);
            return world.step(Input::Release(world.scopes.asked[scope].clone()));
        }
        let asked = world.scopes.asked[scope].clone();
        self.release_all(asked, &[scope])
    }

    /// Releases `scope`, which stands for the judge's `keys`.
    fn release_all(&mut self, scope: Scope, keys: &[usize]) -> Verdict {
        let world = &mut self.world;
        if !keys.iter().all(|key| world.judge.can_follow_release(*key)) {
            return Ok(());
        }
        world.tally.count("app: released a scope");
        keys.iter().for_each(|key| world.judge.released(*key));
        world.judge.kept_awake(world.device.now);
        world.step(Input::Release(scope))
    }

    /// The truck's scope stands for its tasks.
    fn drop_vehicle(&mut self) -> Verdict {
        let world = &mut self.world;
        world.tally.count("app: released or invalidated a vehicle with its tasks");
        if world.rng.bool() {
            return self.release_all(scopes::truck(), &scopes::TASKS);
        }
        scopes::TASKS.into_iter().for_each(|task| world.judge.invalidated(task, world.device.now));
        world.step(Input::InvalidateScope(scopes::truck()))
    }

    fn log_in(&mut self) -> Verdict {
        self.world.tally.count("login: the user logged in");
        self.world.login.log_in();
        self.tell_of_login()
    }

    fn log_out(&mut self) -> Verdict {
        self.world.tally.count("login: the user logged out");
        self.world.login.is_logged_in = false;
        self.world.soon(5 * MINUTE, Cue::LogIn);
        self.tell_of_login()
    }

    /// An app with an `account` function may sign in and out by hand too, may follow its login, or may do nothing.
    fn tell_of_login(&mut self) -> Verdict {
        let world = &mut self.world;
        if world.judge.closed_at.is_some() || !world.login.is_restored {
            return Ok(());
        }
        match if world.login.is_read { world.rng.u8(..4) } else { 0 } {
            0 => {
                let (ticket, user) = (world.ticket(), world.login.user());
                world.tally.count("app: signed in or out by hand");
                world.judge.told_by_hand(user, &world.device);
                if user.is_none() {
                    world.judge.custody.await_end(ticket, Ending::SignOut, &world.device);
                }
                let reading = user.map_or(Reading::Nobody, |name| Reading::Name(name.into()));
                world.step(Input::Account(reading, Said::ByHand(ticket)))
            }
            1 => world.need_reading(Reader::App),
            _ => Ok(()),
        }
    }

    fn close(&mut self) -> Verdict {
        self.world.soon(10 * MINUTE, Cue::Relaunch);
        let world = &mut self.world;
        world.tally.count("app: closed the broker");
        let ticket = world.ticket();
        world.judge.custody.await_end(ticket, Ending::Close, &world.device);
        world.judge.closing(world.device.now);
        world.step(Input::Close(ticket))
    }

    fn relaunch(&mut self, kind: &'static str, reboot: bool) -> Verdict {
        self.world.tally.count(kind);
        self.world.kill()?;
        let down = self.world.some_time(90 * MINUTE);
        let world = &mut self.world;
        world.suspend(Suspension::Sleep, down);
        if reboot {
            world.device.booted_at = world.device.now - world.rng.u64(..=down);
        }
        self.launch()
    }

    /// The broker reads the account as it is built, which is often before the app has restored its login.
    fn launch(&mut self) -> Verdict {
        let world = &mut self.world;
        if world.login.is_read && world.rng.bool() {
            world.login.is_restored = true;
        } else {
            world.tally.count("login: restored late");
            world.soon(20 * SECOND, Cue::LoginRestored);
        }
        if world.login.is_read { world.need_reading(Reader::App) } else { Ok(()) }
    }
}
