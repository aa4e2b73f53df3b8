//! What a check comes to.

/// A check's result, with what was seen or what to change.
pub enum Verdict {
    Pass(String),
    Warn(String),
    Fail(String),
    Skip(String),
}

impl Verdict {
    /// Makes a failure a warning, for what a sound backend may do too.
    pub fn in_doubt(self) -> Self {
        match self {
            Self::Fail(doubt) => Self::Warn(doubt),
            verdict => verdict,
        }
    }
}
