//! The checks that ask for a token that the backend should refuse.

use fleet_token_broker::{
    Role,
    internals::{Jwt, Placeholder, Subject},
};

use super::{
    credentials,
    probe::{Probe, Prober, gave_token, matches_token_of},
    verdict::Verdict::{self, Fail, Pass, Skip, Warn},
};

/// Of the ten requests, the first and the last are the proper one.
const MAX_PROBES: usize = 8;

/// `anonymous`, `wildcard`, `other_id` and `server_role`. `own` is the answer to the proper request.
pub fn audit(prober: &Prober, own: &Probe, other_id: Option<&str>) -> [Verdict; 4] {
    let mut audit = Audit { prober, own, probes_left: MAX_PROBES };
    let [wildcard, other_id, server_role] = [audit.wildcard(), audit.other_id(other_id), audit.server_role()];
    // Last, because in the widest audit it is left one request, and its first shows nearly all that its second would.
    [audit.anonymous(), wildcard, other_id, server_role]
}

/// A one-time header or a rate limit gets any request refused, so a refusal counts only between two successes.
/// `repeat` is the answer to the proper request after the probes. It is absent if the first got no token.
pub fn confirm(verdict: Verdict, repeat: Option<&Probe>) -> Verdict {
    match (verdict, repeat.map(gave_token)) {
        (Pass(_), None) => Skip("the proper request got no token either, so a refusal shows nothing".into()),
        (Pass(_), Some(false)) => Skip(
            "the proper request no longer works, so a refusal shows nothing: is a header good for one use only?".into(),
        ),
        (verdict, _) => verdict,
    }
}

struct Audit<'a> {
    prober: &'a Prober,
    own: &'a Probe,
    probes_left: usize,
}

impl<'a> Audit<'a> {
    fn anonymous(&mut self) -> Verdict {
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
        let bare = self.prober.writer.write(self.subject(), &[]);
        if matches!(verdict, Fail(_)) && bare.is_ok_and(|request| credentials::may_name_a_user(&request)) {
            return Warn(
                "no header had to name a user: that is sound only if the URL or the body does".into(),
            );
        }
        verdict
    }

    fn wildcard(&mut self) -> Verdict {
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

    fn other_id(&mut self, id: Option<&'a str>) -> Verdict {
        let Some(id) = id else { return Skip("give --other-id to try someone else's id".into()) };
        let probes = self.send("other_id", self.for_id(id), &self.prober.headers);
        let fix = "someone else's id got a token: check that the id is the signed-in user's, and answer 403 otherwise";
        judge(&probes, |jwt| !self.prober.is_users_own(jwt, self.own), "someone else's id", fix)
    }

    fn server_role(&mut self) -> Verdict {
        if !self.tells(Placeholder::Role) {
            return Skip("the request names no role".into());
        }
        // Some backends route a server's role with an id and some without.
        let own_id = self.subject().id.filter(|_| self.tells(Placeholder::Id));
        let ids = || own_id.map(Some).into_iter().chain([None]);
        let subjects = ["delivery_server", "server"]
            .map(|role| ids().map(move |id| Subject { role, id, task_id: None }));
        let probes = self.send("server_role", subjects.into_iter().flatten(), &self.prober.headers);
        // A fleet reader's own token has wildcards, and a backend that ignores the role sends just that.
        let reader = self.prober.scope.role() == Role::FleetReader;
        let is_readers = |jwt: &Jwt| {
            reader && self.prober.admits(jwt) && matches_token_of(self.own, jwt, &["iss", "authorization"])
        };
        let is_servers = |jwt: &Jwt| {
            match jwt.claim("authorization").map(ToString::to_string).filter(|claims| claims != "{}") {
                Some(claims) => claims.contains(r#""*""#) && !is_readers(jwt),
                // An admin account's token needs no claims.
                None => !matches_token_of(self.own, jwt, &["iss"]),
            }
        };
        let fix = "a server's role got a token with a wildcard, or an admin's: serve only the device roles on this route";
        judge(&probes, is_servers, "a server's role", fix)
    }

    fn send(
        &mut self,
        check: &'static str,
        subjects: impl IntoIterator<Item = Subject<'a>>,
        headers: &[(String, String)],
    ) -> Vec<Probe> {
        let probes: Vec<_> = subjects
            .into_iter()
            .take(self.probes_left)
            .map(|subject| self.prober.send(check, subject, headers))
            .collect();
        self.probes_left -= probes.len();
        probes
    }

    fn subject(&self) -> Subject<'a> {
        (&self.prober.scope).into()
    }

    fn tells(&self, placeholder: Placeholder) -> bool {
        self.prober.writer.tells(placeholder)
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
    let silence = |probe: &Probe| match probe.as_ref().map(|answer| answer.reply.status()) {
        Ok(status @ (408 | 429 | 500..)) => Some(format!("HTTP {status} is no clear refusal")),
        Ok(_) => None,
        Err(cause) => Some(cause.clone()),
    };
    if probes.is_empty() {
        Skip("the request names no id".into())
    } else if probes.iter().flatten().flat_map(|answer| &answer.tokens).any(forbidden) {
        Fail(fix.into())
    } else if let Some(cause) = probes.iter().find_map(silence) {
        Skip(format!("not shown for {asked}: {cause}"))
    } else {
        Pass(format!("no such token for {asked}"))
    }
}
