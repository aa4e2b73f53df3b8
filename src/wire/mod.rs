//! What crosses the network or rests on disk, and how it is written and read. Pure.

pub(crate) mod body;
pub(crate) mod diagnosis;
pub(crate) mod fault;
pub(crate) mod headers;
pub(crate) mod incoming;
pub(crate) mod record;
pub(crate) mod reply;
pub(crate) mod request;
pub(crate) mod scan;
pub(crate) mod subject;
pub(crate) mod template;
pub(crate) mod verdict;
