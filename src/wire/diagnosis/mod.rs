//! Why a reply gave no token, in words for the app's developer.
//!
//! A reply is never quoted. Where several causes are likely, a message offers them all, the likeliest first. The pages
//! of particular servers, and mistakes in the request, are known only to the command line.

mod message;
mod status;
mod success;

pub(super) use status::{refused_credentials, status_error};
pub use success::unreadable;
pub(super) use success::{expired, oauth_token, web_page, without_a_jwt};
