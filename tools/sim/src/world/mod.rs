//! One phone and its surroundings: the event loop, and the carrying out of the broker's actions.

mod calls;
mod requests;

use std::collections::{BTreeMap, VecDeque};

pub use calls::Reader;
use fastrand::Rng;
use fleet_token_broker::{
    EventKind,
    internals::{Action, Found, Input, Settings},
};
use requests::Exchange;

use crate::{
    agenda::{Agenda, Cue, Happening},
    backend::Backend,
    device::{Device, Suspension},
    faults::Mood,
    judge::{Judge, Verdict},
    ledger::Ledger,
    login::Login,
    scopes::{self, Scopes},
    store::{Job, Store},
    subject::{Plant, Subject},
    tally::Tally,
    units::{Ms, SECOND},
};

const TRACE_LINES: usize = 80;

pub struct World {
    pub rng: Rng,
    pub device: Device,
    pub login: Login,
    pub mood: Mood,
    pub backend: Backend,
    pub store: Store,
    pub ledger: Ledger,
    pub judge: Judge,
    pub tally: Tally,
    pub scopes: Scopes,
    /// Calls that got a token, and calls that got an error.
    pub calls: [u64; 2],
    pub trace: Option<VecDeque<String>>,
    subject: Subject,
    settings: Settings,
    plant: Option<Plant>,
    /// If not, the source is the app's own, and the broker cannot tell when it has its session.
    has_header_callback: bool,
    /// Whether a request goes on when it is cancelled, as one in a client that blocks does.
    blocks: bool,
    /// When the runtime's timer fires, on the clock that stops during sleep.
    timer: Option<Ms>,
    agenda: Agenda<Happening>,
    /// The requests that are under way, by their ids.
    exchanges: BTreeMap<u64, Exchange>,
    /// Those who wait for a reading, by their tickets.
    readers: BTreeMap<u64, Reader>,
    /// The calls that wait for a token and will then need a reading, by their tickets.
    collectors: BTreeMap<u64, Reader>,
    tickets: u64,
}

impl World {
    pub fn new(mut rng: Rng, plant: Option<Plant>, traced: bool) -> Self {
        let login = Login::new(&mut rng);
        let mut settings =
            Settings { tells_task: rng.bool(), reads_account: login.is_read, ..Settings::default() };
        settings.policy.wildcards.push("trackingid".into());
        Self {
            device: Device::new(),
            login,
            mood: Mood::Healthy,
            store: Store::default(),
            ledger: Ledger::default(),
            judge: Judge::default(),
            tally: Tally::default(),
            scopes: Scopes::new(settings.tells_task),
            calls: [0; 2],
            trace: traced.then(VecDeque::new),
            backend: Backend::new(&mut rng),
            subject: Subject::new(settings.clone(), plant),
            has_header_callback: rng.bool(),
            blocks: rng.u8(..3) == 0,
            timer: None,
            agenda: Agenda::new(),
            exchanges: BTreeMap::new(),
            readers: BTreeMap::new(),
            collectors: BTreeMap::new(),
            tickets: 0,
            settings,
            plant,
            rng,
        }
    }

    pub fn cue(&mut self, wait: Ms, cue: Cue) {
        self.agenda.add(self.device.now + wait, Happening::Cue(cue));
    }

    pub fn soon(&mut self, longest: Ms, cue: Cue) {
        let wait = self.some_time(longest);
        self.cue(wait, cue);
    }

    /// Mostly short, and now and then up to `longest`.
    pub fn some_time(&mut self, longest: Ms) -> Ms {
        (longest as f64 * self.rng.f64().powi(4)) as Ms
    }

    pub fn ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    /// The process dies, with whatever it had under way.
    pub fn kill(&mut self) -> Verdict {
        self.note(|| "the process dies".to_owned());
        self.agenda.retain(|happening| matches!(happening, Happening::Cue(_)));
        (self.exchanges, self.readers, self.collectors, self.login.is_restored) = Default::default();
        (self.subject, self.timer) = (Subject::new(self.settings.clone(), self.plant), None);
        self.judge.relaunched(&mut self.store.written, &self.device, &self.ledger)
    }

    pub fn suspend(&mut self, suspension: Suspension, length: Ms) {
        self.note(|| format!("{suspension:?} for {length} ms"));
        self.device.suspend(suspension, length);
        self.judge.woke(&self.device);
    }

    pub fn step(&mut self, input: Input) -> Verdict {
        let actions = self.take(input);
        self.carry_out(actions)
    }

    fn take(&mut self, input: Input) -> Vec<Action> {
        self.note(|| format!("{input:?}"));
        self.subject.step(input, self.device.clocks(), self.rng.f64())
    }

    fn carry_out(&mut self, actions: Vec<Action>) -> Verdict {
        let (mut readings, mut collectors) = (Vec::new(), Vec::new());
        self.read_trace(&actions)?;
        for action in actions {
            match action {
                Action::Answer(ticket, answer) => collectors.extend(self.answer(ticket, &answer)?),
                Action::ReadAccount(id) => self.begin_reading(id),
                Action::Read(ticket, reading) => {
                    self.judge.reading_answered(ticket, reading.as_ref().err(), &self.device)?;
                    readings.push((ticket, reading));
                }
                Action::Done(ticket, result) => self.judge.custody.ended(ticket, &result, &self.device)?,
                Action::Fetch(order) => self.request(order)?,
                Action::Cancel(id) => {
                    self.note(|| format!("  cancel {id}"));
                    self.judge.cancelled(id, &self.device)?;
                    self.cancel(id);
                }
                Action::Emit(event) => {
                    self.note(|| format!("  {:?} {:?} {}", event.kind, event.scope, event.reason));
                    if event.kind == EventKind::Restored {
                        self.tally.count("tokens restored");
                    }
                    let scope = event.scope.as_ref().and_then(|scope| self.scopes.find(scope));
                    self.judge.observed(&event, scope, self.device.now)?;
                }
                Action::Load(_) | Action::Save(..) | Action::Erase => self.start_store_job(action)?,
                Action::Log(_) | Action::LoginEndedChanged | Action::Closed | Action::Stop => {}
            }
        }
        let wait = self.subject.next_deadline().map(|deadline| deadline.since(self.device.uptime()));
        self.timer = wait.map(|wait| self.device.awake() + wait.as_nanos().div_ceil(1_000_000) as Ms);
        self.judge.stepped(0..scopes::COUNT, self.subject.login_ended(), &self.device)?;
        // The threads that the step has woken go on.
        readings.into_iter().try_for_each(|(ticket, reading)| self.after_reading(ticket, reading))?;
        collectors.into_iter().try_for_each(|collector| self.need_reading(collector))
    }

    /// Moves on to the next thing that happens. A cue is left for the caller to act on.
    pub fn advance(&mut self) -> Result<Option<Cue>, &'static str> {
        let timer = self.timer.map(|awake| awake + self.device.asleep_for);
        let (at, happening) = self.agenda.take_before(timer).unzip();
        self.device.now = self.device.now.max(at.or(timer).unwrap_or(0));
        self.judge.time_passed(&self.device)?;
        match happening {
            None => {
                self.step(Input::Tick)?;
                self.judge.timer_fired(self.device.now, self.timer == Some(self.device.awake()))?;
            }
            Some(Happening::Cue(cue)) => return Ok(Some(cue)),
            Some(Happening::Request(id, hop)) => self.forward(id, *hop)?,
            Some(Happening::AccountAnswers(id, who)) => self.finish_reading(id, who)?,
            Some(Happening::StoreAnswers(job, began)) => self.finish_store_job(&job, began)?,
        }
        Ok(None)
    }

    pub fn note(&mut self, line: impl FnOnce() -> String) {
        let Some(trace) = &mut self.trace else { return };
        let line: String = line().chars().take(200).collect();
        // The pulse that watches for suspensions would crowd out all else.
        if line == "Tick" && trace.back().is_some_and(|last| last.ends_with("  Tick")) {
            trace.pop_back();
        }
        if trace.len() == TRACE_LINES {
            trace.pop_front();
        }
        trace.push_back(format!("{:>11.3} s  {line}", self.device.now as f64 / 1000.0));
    }

    fn read_trace(&mut self, actions: &[Action]) -> Verdict {
        for action in actions {
            let Action::Log(line) = action else { continue };
            let (text, scope) = (line.to_string(), line.scope().and_then(|scope| self.scopes.find(scope)));
            self.note(|| format!("  | {text}"));
            self.judge.traced(&text, scope, self.device.now)?;
        }
        Ok(())
    }

    fn start_store_job(&mut self, action: Action) -> Verdict {
        let now = self.device.now;
        self.judge.custody.job_began(&action, now)?;
        let stored = if let Action::Save(_, record) = &action { &record.tokens[..] } else { &[] };
        let tokens = stored.iter().filter_map(|stored| self.ledger.find(stored.token.expose()));
        let written = self.judge.written(tokens, &self.device, &self.ledger);
        let wait = self.store.latency(&mut self.rng, &mut self.tally);
        let job = Job { action, written, generation: self.judge.generation };
        self.agenda.add(now + wait, Happening::StoreAnswers(Box::new(job), now));
        Ok(())
    }

    fn finish_store_job(&mut self, job: &Job, began: Ms) -> Verdict {
        let input = self.store.finish(job, &mut self.rng, &mut self.tally);
        let (erases, succeeded) = (
            matches!(job.action, Action::Erase),
            matches!(input, Input::Loaded(Ok(_)) | Input::Wrote(Ok(()))),
        );
        if matches!(input, Input::Loaded(Ok(Found::Record(_)))) {
            self.judge.record_read(&self.store.written, &self.device, &mut self.ledger);
        }
        self.judge.custody.holds_another_account |= matches!(input, Input::Loaded(Ok(Found::OtherAccount)));
        if erases || self.device.now > began + SECOND {
            self.judge.kept_awake(self.device.now);
        }
        self.judge.job_ended(job, erases, succeeded, &self.device);
        self.step(input)
    }
}
