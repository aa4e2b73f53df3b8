//! The `missing_id` and `other_role` checks of `fleet-token check`, in every role that has an id.

use std::{io::Write, time::SystemTime};

use fleet_token_drill::{Backend, reply};
use serde_json::{Value, json};

use crate::{check::findings, faulty_backend::SIGNER, now, run, token_of};

/// Each role that has an id, with its claim.
const ROLES: [(&str, &str); 4] = [
    ("driver", "vehicleid"),
    ("consumer", "tripid"),
    ("delivery_driver", "deliveryvehicleid"),
    ("delivery_consumer", "trackingid"),
];

fn grant(authorization: Value) -> Vec<u8> {
    let now = now();
    let claims = json!({
        "aud": "https://fleetengine.googleapis.com/", "iss": SIGNER, "sub": SIGNER, "iat": now, "exp": now + 3600,
        "authorization": authorization,
    });
    let token = token_of(&json!({"alg": "RS256", "kid": "1"}), &claims, 256);
    let body = json!({"token": token, "expiresInSeconds": 3600});
    let date = httpdate::fmt_http_date(SystemTime::now());
    reply(&format!("200 OK\r\nDate: {date}\r\nCache-Control: no-store"), body.to_string().as_bytes())
}

/// The findings for a user who has the id `own` in `role`. `beside` decides each other request of that user's: given
/// whether it is for `role`, and its id, it says which id to mint a token for, if any.
fn audit(role: &'static str, beside: fn(bool, &str) -> Option<&str>) -> String {
    let backend = Backend::start(move |request, socket| {
        let path = request.split(' ').nth(1).unwrap().trim_start_matches("/token/");
        let (asked, id) = path.split_once('/').unwrap_or((path, ""));
        let claim = ROLES.iter().find(|(name, _)| *name == asked).map(|(_, claim)| *claim);
        let id = if (asked, id) == (role, "own") { Some(id) } else { beside(asked == role, id) };
        socket.write_all(&match claim.zip(id).filter(|_| request.contains("Bearer SECRET")) {
            Some((claim, id)) => grant(json!({claim: id})),
            None => reply("403 No", b"{}"),
        })
    });
    let url = format!("{}/token/{{role}}/{{id}}", backend.unwrap().url);
    let flags = ["--id", "own", "--other-id", "other", "--header", "Authorization: Bearer SECRET", "--json"];
    findings(&run(&[&["check", "--url", &url, "--role", role], &flags[..]].concat(), ""))
}

#[test]
fn a_request_with_no_id_may_get_the_users_own_token_and_never_the_wildcard() {
    for (role, _) in ROLES {
        assert_eq!(audit(role, |_, id| id.is_empty().then_some("*")), "missing_id=fail", "{role}");
        assert_eq!(audit(role, |_, id| id.is_empty().then_some("own")), "", "{role}");
        assert_eq!(audit(role, |_, id| id.is_empty().then_some("second")), "missing_id=warn", "{role}");
    }
}

#[test]
fn someone_elses_id_is_tried_in_another_role_too() {
    for (role, _) in ROLES {
        assert_eq!(audit(role, |_, _| None), "", "{role}");
        assert_eq!(audit(role, |is_own_role, id| (!is_own_role).then_some(id)), "other_role=warn", "{role}");
        assert_eq!(audit(role, |is_own_role, _| (!is_own_role).then_some("*")), "other_role=fail", "{role}");
        // The backend takes the id from the session, in which the user has one for the other role too.
        assert_eq!(audit(role, |is_own_role, _| (!is_own_role).then_some("second")), "", "{role}");
    }
}
