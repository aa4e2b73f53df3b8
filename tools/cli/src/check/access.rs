//! The checks that ask for a token that the backend should refuse.

use fleet_token_broker::{
    Role,
    internals::{self, Jwt, Placeholder, Subject},
};

use super::{
    alter, credentials,
    limit::Limit,
    probe::{Probe, Prober, gave_token, matches_token_of},
    verdict::Verdict::{self, Fail, Pass, Skip, Warn},
};
use crate::claims::{authorization, is_wildcard};

/// The checks in which a sound backend may grant another token of the user's. Each judges that token itself.
pub const MAY_BE_GRANTED: [&str; 2] = ["missing_id", "other_role"];

/// Each check's name and verdict, from fourteen requests at most. `own` is the answer to the proper request.
pub fn audit(prober: &Prober, own: &Probe, other_id: Option<&str>) -> [(&'static str, Verdict); 8] {
    let audit = Audit { prober, own };
    // These go first, since a backend may lock a caller out after a login that is wrong.
    let (wildcard, missing_id) = (audit.wildcard(), audit.missing_id());
    let (other_id, other_role) = (audit.other_id(other_id), audit.other_role(other_id));
    let (server_role, fleet_reader) = (audit.server_role(), audit.fleet_reader());
    let anonymous = audit.anonymous();
    let altered_login = audit.altered_login(&anonymous);
    [
        ("anonymous", anonymous),
        ("altered_login", altered_login),
        ("wildcard", wildcard),
        ("missing_id", missing_id),
        ("other_id", other_id),
        ("other_role", other_role),
        ("server_role", server_role),
        ("fleet_reader", fleet_reader),
    ]
}

/// A one-time header or a rate limit gets any request refused, so a refusal counts only between two successes.
/// `repeat` is the answer to the proper request after the probes. It is absent if the first got no token.
pub fn confirm(verdict: Verdict, repeat: Option<&Probe>) -> Verdict {
    if let (Pass(_), Some(limit)) = (&verdict, limit_on_repeat(repeat)) {
        return Skip(format!("the proper request no longer works, so a refusal shows nothing: {limit}"));
    }
    match (verdict, repeat.map(gave_token)) {
        (Pass(_), None) => Skip("the proper request got no token either, so a refusal shows nothing".into()),
        (Pass(_), Some(false)) => Skip(
            "the proper request no longer works, so a refusal shows nothing: is a header good for one use only?".into(),
        ),
        (verdict, _) => verdict,
    }
}

pub fn limit_on_repeat(repeat: Option<&Probe>) -> Option<Limit> {
    Limit::of_repeat(&repeat?.as_ref().ok()?.reply)
}

struct Audit<'a> {
    prober: &'a Prober,
    own: &'a Probe,
}

impl<'a> Audit<'a> {
    fn anonymous(&self) -> Verdict {
        let fix = "a token was given to a caller that named no user: authenticate the caller, and answer 401 otherwise";
        let (all, public) = (&self.prober.headers, credentials::public_headers(&self.prober.headers));
        let verdict = if public.len() < all.len() {
            let mut probes = self.send("anonymous", [self.subject()], &public);
            if !public.is_empty() {
                probes.extend(self.send("anonymous", [self.subject()], &[]));
            }
            if matches!(&probes[..], [some, none] if gave_token(some) && !gave_token(none))
                && let Some(name) = credentials::beside_cookies(all)
            {
                return Warn(format!(
                    "the cookies were not needed: that is sound only if `{name}` names the user"
                ));
            }
            judge(&probes, |_| true, "a request without the user's credentials", fix)
        } else if gave_token(self.own) {
            Fail(fix.into())
        } else {
            Skip("no --header names a user".into())
        };
        if matches!(verdict, Fail(_)) && self.url_or_body_may_name_a_user() {
            return Warn(
                "no header had to name a user: that is sound only if the URL or the body does".into(),
            );
        }
        verdict
    }

    fn altered_login(&self, anonymous: &Verdict) -> Verdict {
        let altered = match alter::logins(&self.prober.headers) {
            Ok(altered) => altered,
            Err(cause) => return Skip(cause.into()),
        };
        let probes = self.send("altered_login", [self.subject()], &altered);
        let fix = "a login that was altered got a token: verify its signature or look it up, and answer 401 otherwise";
        let verdict = judge(&probes, |_| true, "an altered login", fix);
        let elsewhere = credentials::beside_login(&self.prober.headers)
            .map(|name| format!("`{name}`"))
            .or_else(|| self.url_or_body_may_name_a_user().then(|| "the URL or the body".into()));
        match (verdict, anonymous, elsewhere) {
            (Fail(_), Fail(_) | Warn(_), _) => {
                Skip("the login is not needed at all, as `anonymous` says".into())
            }
            (Fail(_), _, Some(place)) => Warn(format!(
                "a login that was altered got a token: that is sound only if {place} names the user"
            )),
            (verdict, ..) => verdict,
        }
    }

    fn wildcard(&self) -> Verdict {
        let own = self.subject();
        let in_task = Subject { task_id: Some("*"), ..own };
        let also_task = own.id.and(own.task_id).is_some() && self.tells(Placeholder::TaskId);
        let probes = self.send(
            "wildcard",
            self.for_id("*").into_iter().chain(also_task.then_some(in_task)),
            &self.prober.headers,
        );
        let fix = "the id `*` got a token, and Fleet Engine reads `*` as every id: answer 400 to it";
        judge(&probes, |jwt| !self.prober.is_users_own(jwt, self.own), "the id `*`", fix)
    }

    fn missing_id(&self) -> Verdict {
        // Only a request that carries an id can leave it out.
        let bare = self.for_id("").map(|subject| Subject { id: None, task_id: None, ..subject });
        let probes = self.send("missing_id", bare, &self.prober.headers);
        let is_strange = |jwt: &Jwt| !self.prober.is_users_own(jwt, self.own);
        if granted(&probes).any(|jwt| self.has_wildcard(jwt, self.prober.scope.role())) {
            return Fail(
                "a request with no id got a token with a wildcard: answer 400 if the id is missing".into(),
            );
        }
        let doubt = "a request with no id got another token: unless that one is this user's too, answer 400";
        judge(&probes, is_strange, "a request with no id", doubt).in_doubt()
    }

    fn other_id(&self, id: Option<&'a str>) -> Verdict {
        let Some(id) = id else { return Skip("give --other-id to try someone else's id".into()) };
        let probes = self.send("other_id", self.for_id(id), &self.prober.headers);
        let fix = "someone else's id got a token: check that the id is the signed-in user's, and answer 403 otherwise";
        let is_not_found = probes.iter().flatten().any(|answer| [404, 410].contains(&answer.reply.status()));
        match judge(&probes, |jwt| !self.prober.is_users_own(jwt, self.own), "someone else's id", fix) {
            // A sound backend may hide other people's ids in this way, so it is no warning.
            Pass(seen) if is_not_found => {
                Pass(format!("{seen}, which was not found: that counts only if --other-id is a real id"))
            }
            verdict => verdict,
        }
    }

    /// A backend may check whose id it is in one role, and forget to in another.
    fn other_role(&self, id: Option<&'a str>) -> Verdict {
        let Some(id) = id else { return Skip("give --other-id to try it in another role".into()) };
        if !self.tells(Placeholder::Role) || !self.tells(Placeholder::Id) {
            return Skip("the request does not name both a role and an id".into());
        }
        let role = match self.prober.scope.role() {
            Role::Driver => Role::Consumer,
            Role::Consumer => Role::Driver,
            Role::DeliveryDriver => Role::DeliveryConsumer,
            _ => Role::DeliveryDriver,
        };
        let subject = Subject { role: role.as_str(), id: Some(id), task_id: None };
        let probes = self.send("other_role", [subject], &self.prober.headers);
        if granted(&probes).any(|jwt| self.has_wildcard(jwt, role)) {
            return Fail(format!("the role {role} got a token with a wildcard: mint one for the id alone"));
        }
        let names_it = |jwt: &Jwt| {
            authorization(jwt).any(|(_, value)| {
                value == id || value.as_u64().is_some_and(|number| id.parse() == Ok(number))
            }) || authorization(jwt).next().is_none()
        };
        // Anyone who knows a tracking id may be meant to follow it, and one number may name both a van and a trip.
        let doubt = format!(
            "someone else's id got a token in the role {role}: unless this user may have that, check the owner in \
             every role, and answer 403"
        );
        let is_forbidden = |jwt: &Jwt| names_it(jwt) && !self.prober.is_users_own(jwt, self.own);
        judge(&probes, is_forbidden, &format!("someone else's id in the role {role}"), &doubt).in_doubt()
    }

    fn server_role(&self) -> Verdict {
        if !self.tells(Placeholder::Role) {
            return Skip("the request names no role".into());
        }
        let subjects = ["delivery_server", "server"].map(|role| self.for_role(role)).concat();
        let probes = self.send("server_role", subjects, &self.prober.headers);
        let fix = "a server's role got a token with a wildcard, or an admin's: serve only the device roles on this route";
        judge(&probes, |jwt| self.covers_the_fleet(jwt), "a server's role", fix)
    }

    fn fleet_reader(&self) -> Verdict {
        if self.prober.scope.role() == Role::FleetReader {
            return Skip("the test user is a fleet reader".into());
        }
        if !self.tells(Placeholder::Role) {
            return Skip("the request names no role".into());
        }
        let probes =
            self.send("fleet_reader", self.for_role(Role::FleetReader.as_str()), &self.prober.headers);
        let doubt = "the fleet reader's role got a wildcard token: unless this user may watch the whole fleet, answer 403";
        // The test user may be a dispatcher too, which no reply shows.
        judge(&probes, |jwt| self.covers_the_fleet(jwt), "the fleet reader's role", doubt).in_doubt()
    }

    /// Whether a token for `role` has a wildcard that the app does not allow.
    fn has_wildcard(&self, jwt: &Jwt, role: Role) -> bool {
        let is_allowed = |claim: &String| {
            self.prober.policy.wildcards.contains(claim) && Some(claim.as_str()) != internals::id_claim(role)
        };
        !self.prober.is_users_own(jwt, self.own)
            && authorization(jwt).any(|(claim, value)| is_wildcard(value) && !is_allowed(claim))
    }

    /// Whether a token that another role got is a wildcard's or an admin's.
    fn covers_the_fleet(&self, jwt: &Jwt) -> bool {
        // The user's own token may have wildcards, and a backend that ignores the role sends just that.
        let is_own = self.prober.admits(jwt) && matches_token_of(self.own, jwt, &["iss", "authorization"]);
        match jwt.claim("authorization").map(ToString::to_string).filter(|claims| claims != "{}") {
            Some(claims) => claims.contains(r#""*""#) && !is_own,
            // An admin account's token needs no claims.
            None => !matches_token_of(self.own, jwt, &["iss"]),
        }
    }

    fn url_or_body_may_name_a_user(&self) -> bool {
        let bare = self.prober.writer.write(self.subject(), &[]);
        bare.is_ok_and(|request| credentials::may_name_a_user(&request))
    }

    fn send(
        &self,
        check: &'static str,
        subjects: impl IntoIterator<Item = Subject<'a>>,
        headers: &[(String, String)],
    ) -> Vec<Probe> {
        subjects.into_iter().map(|subject| self.prober.send(check, subject, headers)).collect()
    }

    fn subject(&self) -> Subject<'a> {
        (&self.prober.scope).into()
    }

    fn tells(&self, placeholder: Placeholder) -> bool {
        self.prober.writer.tells(placeholder)
    }

    /// The app's request with another role in it. Some backends route such a role with no id, and some with one.
    fn for_role(&self, role: &'a str) -> Vec<Subject<'a>> {
        let own_id = self.subject().id.filter(|_| self.tells(Placeholder::Id));
        let ids = [None].into_iter().chain(own_id.map(Some));
        ids.map(|id| Subject { role, id, task_id: None }).collect()
    }

    /// The app's request with another id in it, if it carries one.
    fn for_id(&self, id: &'a str) -> Option<Subject<'a>> {
        let own = self.subject();
        match (own.id, own.task_id) {
            (Some(_), _) => self.tells(Placeholder::Id).then_some(Subject { id: Some(id), ..own }),
            (None, Some(_)) => {
                self.tells(Placeholder::TaskId).then_some(Subject { task_id: Some(id), ..own })
            }
            (None, None) => None,
        }
    }
}

fn judge(probes: &[Probe], forbidden: impl Fn(&Jwt) -> bool, asked: &str, fix: &str) -> Verdict {
    let silence = |probe: &Probe| match probe.as_ref().map(|it| (Limit::of(&it.reply), it.reply.status())) {
        Ok((Some(limit), _)) => Some(limit.to_string()),
        Ok((None, status @ (408 | 500..))) => Some(format!("HTTP {status} is no clear refusal")),
        Ok(_) => None,
        Err(cause) => Some(cause.clone()),
    };
    if probes.is_empty() {
        Skip("the request names no id".into())
    } else if granted(probes).any(forbidden) {
        Fail(fix.into())
    } else if let Some(cause) = probes.iter().find_map(silence) {
        Skip(format!("not shown for {asked}: {cause}"))
    } else {
        Pass(format!("no such token for {asked}"))
    }
}

fn granted(probes: &[Probe]) -> impl Iterator<Item = &Jwt> {
    probes.iter().flatten().flat_map(|answer| &answer.tokens)
}
