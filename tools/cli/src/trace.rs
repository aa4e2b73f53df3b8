//! `get --trace`: the broker's lines on standard error, as they happen.

use std::{
    sync::mpsc,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};

use crate::output::{self, QUIET};

/// The broker logs from a thread of its own, which the program must not outrun.
pub struct Trace(mpsc::Receiver<()>);

impl Trace {
    pub fn start() -> Result<Self> {
        let (closed, receiver) = mpsc::channel();
        let logger = Box::leak(Box::new(Logger { started: Instant::now(), closed }));
        log::set_logger(logger).map_err(|error| anyhow!("{error}"))?;
        log::set_max_level(log::LevelFilter::Debug);
        Ok(Self(receiver))
    }

    /// Waits for the last line of a broker that has closed.
    pub fn finish(self) {
        let _ = self.0.recv_timeout(Duration::from_secs(5));
    }
}

struct Logger {
    started: Instant,
    closed: mpsc::Sender<()>,
}

impl log::Log for Logger {
    /// The HTTP client's own records may hold the URL.
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target() == "fleet_token_broker"
    }

    fn log(&self, record: &log::Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let line = record.args().to_string();
        output::note(format_args!("{QUIET}{:7.3} s{QUIET:#}  {line}", self.started.elapsed().as_secs_f64()));
        if line == "closed" {
            let _ = self.closed.send(());
        }
    }

    fn flush(&self) {}
}
