//! The `credentials` check, which searches every reply for what no phone should be given.

use fleet_token_broker::internals::{self, Jwt};
use serde_json::Value;

use super::{
    access::MAY_BE_GRANTED,
    probe::{Probe, Prober, Searched},
    verdict::Verdict::{self, Fail, Pass, Skip, Warn},
};
use crate::claims::{authorization, is_wildcard};

/// `failed` names the checks that have objected to the token that they got, so that no token is reported twice.
pub fn credentials(own: &Probe, prober: &Prober, failed: &[&str]) -> Verdict {
    let replies = prober.searched.borrow();
    if replies.iter().any(|reply| reply.holds_private_key) {
        return Fail("a reply holds a private key: revoke that key now, and send only the token".into());
    }
    let mut strangers =
        replies.iter().flat_map(|reply| unreported(reply, failed).map(move |jwt| (reply, jwt)));
    let is_strange = |jwt: &Jwt| !prober.is_users_own(jwt, own);
    let wider = strangers
        .clone()
        .find_map(|(reply, jwt)| Some((reply, width(jwt, prober).filter(|_| is_strange(jwt))?)));
    if let Some((reply, width)) = wider {
        return Fail(format!(
            "{} holds a token {width}, in its body or its headers: send only the user's own",
            reply.description()
        ));
    }
    if let Some(reply) = replies.iter().find(|reply| reply.holds_access_token) {
        return Warn(format!(
            "{} holds a Google OAuth access token that the request did not send: unless it is the user's own, \
             keep it on the server",
            reply.description()
        ));
    }
    if let Some((reply, _)) =
        strangers.find(|(_, jwt)| is_strange(jwt) && authorization(jwt).next().is_some())
    {
        return Warn(format!(
            "{} holds a Fleet Engine token that was not asked for: check that this user may have it",
            reply.description()
        ));
    }
    match replies.iter().find_map(|reply| Some((reply, reply.unread.as_ref()?))) {
        _ if own.is_err() => Skip("the proper request got no reply that could be read".into()),
        Some((reply, cause)) => Skip(format!("{} could not be searched whole: {cause}", reply.description())),
        None if failed.is_empty() => {
            Pass("no reply holds a private key, or a token wider than the user's own".into())
        }
        None => Pass("no reply holds a private key, or a wider token that no other check reports".into()),
    }
}

/// The reply's tokens, but for the one that was granted to a check that has judged it.
fn unreported<'a>(reply: &'a Searched, failed: &[&str]) -> impl Iterator<Item = &'a Jwt> + Clone + use<'a> {
    let was_granted = (200..300).contains(&reply.status);
    let was_judged = failed.contains(&reply.check) || MAY_BE_GRANTED.contains(&reply.check);
    let reported = reply.tokens.first().filter(|_| was_granted && was_judged);
    reply.tokens.iter().filter(move |jwt| reported.is_none_or(|reported| reported.claims != jwt.claims))
}

/// How a token that is not the user's own is wider than that, if its claims show it.
fn width(jwt: &Jwt, prober: &Prober) -> Option<&'static str> {
    let id_claim = internals::id_claim(prober.scope.role());
    let names_another = |(name, value): (&String, &Value)| {
        Some(name.as_str()) == id_claim && prober.scope.id().is_some_and(|id| value != id)
    };
    if authorization(jwt).any(|(_, value)| is_wildcard(value)) {
        Some("with a wildcard, as a server's has")
    } else if authorization(jwt).any(names_another) {
        Some("for another id")
    } else if authorization(jwt).next().is_none() && prober.policy.has_audience(jwt) {
        Some("with no claims, as an admin's needs none")
    } else {
        None
    }
}
