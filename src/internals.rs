//! The pure modules and the built-in client, for this repository's command line, simulation and fuzzers.
//! Nothing here is part of the API, and any of it may change.

#[cfg(not(feature = "lean"))]
pub use crate::source::{built_in::BuiltIn, http::watch_replies};
pub use crate::{
    cache::*,
    rules::{
        admission::Policy,
        jwt::{Jwt, MAX_TOKEN_BYTES, NotJwt, is_present, is_whole_signature},
        lease::{Life, ReplyTime, seconds},
        outcome::{Failure, Grant, Remedy},
    },
    source::http::settings_of,
    system::clock::now as read_clocks,
    values::{
        moment::{Now, Uptime},
        record::{Basis, Found, MAX_SEEN, MAX_STORED, Record, Remainder, Seen, Stored},
        scope::id_claim,
        token::Secret,
    },
    wire::{
        body::{BodyFormat, BodyTemplate},
        diagnosis::unreadable,
        fault::{Cause, NetworkFault},
        headers::{header_values, is_header_name, is_never_sent},
        incoming::Incoming,
        record::{Binding, decode as decode_record, encode as encode_record, seal as seal_record},
        reply::{MAX_REPLY_BYTES, header_text, is_web_page, time_of},
        request::RequestWriter,
        scan::Text,
        subject::{Placeholder, Subject},
        template::Template,
        verdict::read as read_reply,
    },
};
