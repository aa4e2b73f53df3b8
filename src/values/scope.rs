//! What a caller asks for.

use std::{
    fmt,
    hash::{BuildHasher, Hash, Hasher},
    ptr,
    str::FromStr,
    sync::Arc,
};

use rustc_hash::FxBuildHasher;

use crate::values::error::{Error, ErrorKind};

const MAX_ID_BYTES: usize = 256;

/// Whom a token is for. These are the roles that may live on a device; a server's is not one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// An on-demand driver, limited to one vehicle.
    Driver,
    /// An on-demand rider, limited to one trip.
    Consumer,
    /// A delivery driver, limited to one delivery vehicle.
    DeliveryDriver,
    /// Someone who follows one shipment or task.
    DeliveryConsumer,
    /// Read-only access to the whole fleet. Needs [`Builder::issuers`](crate::Builder::issuers).
    FleetReader,
}

impl Role {
    /// Every role.
    pub const ALL: &[Role] =
        &[Self::Driver, Self::Consumer, Self::DeliveryDriver, Self::DeliveryConsumer, Self::FleetReader];

    /// The name that stands for `{role}` in a URL.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Driver => "driver",
            Self::Consumer => "consumer",
            Self::DeliveryDriver => "delivery_driver",
            Self::DeliveryConsumer => "delivery_consumer",
            Self::FleetReader => "fleet_reader",
        }
    }

    /// The claim that holds the scope's id, and the one other claim that a token may carry.
    pub(crate) fn claims(self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::Driver => Some(("vehicleid", "tripid")),
            Self::Consumer => Some(("tripid", "vehicleid")),
            Self::DeliveryDriver => Some(("deliveryvehicleid", "taskid")),
            Self::DeliveryConsumer => Some(("trackingid", "taskid")),
            Self::FleetReader => None,
        }
    }
}

/// The claim that holds a role's id.
#[cfg(feature = "internals")]
pub fn id_claim(role: Role) -> Option<&'static str> {
    role.claims().map(|(primary, _)| primary)
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for Role {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|role| role.as_str() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|role| role.as_str()).collect();
            ErrorKind::Invalid.because(format!("the role must be one of {}", names.join(", ")))
        })
    }
}

/// A role and the one thing that its token may touch.
///
/// An empty id counts as absent, as it does in Google's SDKs. Ids are checked when the scope is used.
#[derive(Clone, Eq)]
pub struct Scope {
    role: Role,
    id: Option<Arc<str>>,
    task_id: Option<Arc<str>>,
    /// Of the other fields. Every cached call needs it, so it is worked out once.
    hash: u64,
}

impl Scope {
    /// A scope for a role that is chosen at run time.
    pub fn new(role: Role, id: impl AsRef<str>) -> Self {
        Self::of(role, present(id.as_ref()), None)
    }

    fn of(role: Role, id: Option<Arc<str>>, task_id: Option<Arc<str>>) -> Self {
        Self { hash: FxBuildHasher.hash_one((role, &id, &task_id)), role, id, task_id }
    }

    /// An on-demand driver's vehicle.
    pub fn driver(vehicle_id: impl AsRef<str>) -> Self {
        Self::new(Role::Driver, vehicle_id)
    }

    /// An on-demand rider's trip.
    pub fn consumer(trip_id: impl AsRef<str>) -> Self {
        Self::new(Role::Consumer, trip_id)
    }

    /// A delivery driver's vehicle.
    pub fn delivery_driver(vehicle_id: impl AsRef<str>) -> Self {
        Self::new(Role::DeliveryDriver, vehicle_id)
    }

    /// A shipment, by its tracking id.
    pub fn delivery_consumer(tracking_id: impl AsRef<str>) -> Self {
        Self::new(Role::DeliveryConsumer, tracking_id)
    }

    /// A shipment, by its task.
    pub fn delivery_consumer_for_task(task_id: impl AsRef<str>) -> Self {
        Self::delivery_consumer("").with_task(task_id)
    }

    /// The whole fleet, read-only.
    pub fn fleet_reader() -> Self {
        Self::new(Role::FleetReader, "")
    }

    /// Names a task too. Only the two delivery roles have tasks.
    #[must_use]
    pub fn with_task(self, task_id: impl AsRef<str>) -> Self {
        Self::of(self.role, self.id, present(task_id.as_ref()))
    }

    /// Whom the token is for.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The vehicle, trip or tracking id.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The task, for a delivery role.
    pub fn task_id(&self) -> Option<&str> {
        self.task_id.as_deref()
    }

    /// Whether `other` is this scope, or one of its tasks.
    pub(crate) fn includes(&self, other: &Self) -> bool {
        (self.role, self.id()) == (other.role, other.id())
            && (self.task_id.is_none() || self.task_id == other.task_id)
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let role = self.role;
        let fault = match (role, self.id(), self.task_id()) {
            (Role::FleetReader, Some(_), _) => "takes no id",
            (Role::Driver | Role::Consumer | Role::FleetReader, _, Some(_)) => "takes no task id",
            (Role::DeliveryConsumer, None, None) => "needs a tracking id or a task id, and both are empty",
            (Role::Driver | Role::Consumer | Role::DeliveryDriver, None, _) => "needs an id, and it is empty",
            (_, id, task_id) => return validate_id("id", id).and_then(|()| validate_id("task id", task_id)),
        };
        Err(ErrorKind::Invalid.because(format!("the role {role} {fault}")).fit_for_the_trace())
    }
}

impl PartialEq for Scope {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        // The cache's key is usually a clone of the caller's own scope.
        let same = |a: Option<&str>, b: Option<&str>| a.map(ptr::from_ref) == b.map(ptr::from_ref) || a == b;
        self.role == other.role && same(self.id(), other.id()) && same(self.task_id(), other.task_id())
    }
}

impl Hash for Scope {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scope({self})")
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.role)?;
        if let Some(id) = self.id() {
            write!(f, " {}", id.escape_debug())?;
        }
        self.task_id().map_or(Ok(()), |task| write!(f, " task {}", task.escape_debug()))
    }
}

fn present(id: &str) -> Option<Arc<str>> {
    (!id.is_empty()).then(|| id.into())
}

fn validate_id(name: &str, id: Option<&str>) -> Result<(), Error> {
    let fault = match id {
        Some("*") => "is the wildcard `*`, which would ask for the whole fleet",
        Some("." | "..") => "is `.` or `..`, which a URL would read as a folder",
        Some(id) if id.len() > MAX_ID_BYTES => "is longer than 256 bytes",
        _ => return Ok(()),
    };
    Err(ErrorKind::Invalid.because(format!("the {name} {fault}")).fit_for_the_trace())
}
