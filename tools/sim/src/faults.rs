//! What can go wrong between a request and its reply.

use fastrand::Rng;

use crate::units::{MINUTE, Ms, SECOND};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    CallbackThrows,
    CallbackBlocks,
    AuthServerDown,
    Offline,
    Slow,
    VerySlow,
    Dead,
    Outage,
    Throttled,
    Unauthorized,
    Forbidden,
    LoginPage,
    Garbage,
    CutSignature,
    Firewall,
    WrongId,
    OverWide,
    PrivateKey,
    Expired,
    ShortLived,
    Aged,
    Replayed,
    Kept,
    Repeated,
    Undated,
}

impl Fault {
    pub const ALL: [(Self, &str); 25] = [
        (Self::CallbackThrows, "callback: throws"),
        (Self::CallbackBlocks, "callback: blocks"),
        (Self::AuthServerDown, "callback: cannot renew for now"),
        (Self::Offline, "link: offline"),
        (Self::Slow, "link: slow"),
        (Self::VerySlow, "link: slower than the timeout"),
        (Self::Dead, "link: dead"),
        (Self::Outage, "reply: outage"),
        (Self::Throttled, "reply: Retry-After"),
        (Self::Unauthorized, "reply: 401 to any session"),
        (Self::Forbidden, "reply: 403"),
        (Self::LoginPage, "reply: Wi-Fi login page"),
        (Self::Garbage, "reply: no token"),
        (Self::CutSignature, "reply: a cut signature"),
        (Self::Firewall, "reply: a firewall's 403"),
        (Self::WrongId, "reply: someone else's token"),
        (Self::OverWide, "reply: over-wide token"),
        (Self::PrivateKey, "reply: private key"),
        (Self::Expired, "reply: expired token"),
        (Self::ShortLived, "reply: short-lived token"),
        (Self::Aged, "reply: aged in a cache"),
        (Self::Replayed, "reply: replayed with its first Date"),
        (Self::Kept, "reply: a token kept until it is nearly dead"),
        (Self::Repeated, "reply: the same token for ever"),
        (Self::Undated, "reply: no Date"),
    ];

    /// How long a request takes. None if no reply ever comes.
    pub fn latency(fault: Option<Self>, rng: &mut Rng) -> Option<Ms> {
        match fault {
            Some(Self::Dead) => None,
            Some(Self::Slow) => Some(rng.u64(SECOND..10 * SECOND)),
            Some(Self::VerySlow) => Some(rng.u64(10 * SECOND..70 * SECOND)),
            // Any other fault may be slow to show itself.
            Some(_) if rng.u8(..16) == 0 => Some(rng.u64(..MINUTE / 2)),
            _ => Some(rng.u64(20..600)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mood {
    Healthy,
    /// Half of the requests meet some fault.
    Flaky,
    /// Every request meets the fault at this index of `Fault::ALL`.
    Stuck(usize),
}

impl Mood {
    pub fn stuck_on(fault: Fault) -> Self {
        Fault::ALL.iter().position(|(listed, _)| *listed == fault).map_or(Self::Healthy, Self::Stuck)
    }

    pub fn pick_fault(self, rng: &mut Rng) -> Option<(Fault, &'static str)> {
        match self {
            Self::Healthy => None,
            Self::Flaky => rng.bool().then(|| Fault::ALL[rng.usize(..Fault::ALL.len())]),
            Self::Stuck(index) => Some(Fault::ALL[index]),
        }
    }
}
