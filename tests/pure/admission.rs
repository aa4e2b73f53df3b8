//! Which tokens are served for which scopes.

use fleet_token_broker::{
    Broker, Builder, Error, Reply, Role, Scope, Source,
    internals::{Grant, Jwt, Policy},
};
use serde_json::{Value, json};

use crate::tokens::*;

fn offer(scope: &Scope, authorization: Value, policy: &Policy) -> Result<Grant, Error> {
    read_as(&dated(token_with(json!({"authorization": authorization})), START), scope, policy)
}

fn pinned(role: Role, issuer: &str) -> Policy {
    Policy { issuers: vec![(role, vec![issuer.into()])], ..Policy::default() }
}

#[test]
fn each_role_takes_its_own_claim_and_one_other() {
    let (van, parcel) = (Scope::delivery_driver("a"), Scope::delivery_consumer("a"));
    for (scope, authorization) in [
        (Scope::driver("a"), json!({"vehicleid": "a", "tripid": "t"})),
        (Scope::driver("a"), json!({"vehicleid": "a", "tripid": null, "taskid": "", "taskids": []})),
        (Scope::consumer("a"), json!({"tripid": "a", "vehicleid": "v"})),
        (van.clone(), json!({"deliveryvehicleid": "a", "taskid": "any"})),
        (van.clone().with_task("t"), json!({"deliveryvehicleid": "a", "taskid": "t"})),
        (van.with_task("t"), json!({"deliveryvehicleid": "a"})),
        (parcel.clone(), json!({"trackingid": "a", "taskid": "any"})),
        (parcel.clone().with_task("t"), json!({"taskid": "t"})),
        (parcel.with_task("t"), json!({"trackingid": "a"})),
        (Scope::delivery_consumer_for_task("t"), json!({"taskid": "t", "trackingid": "any"})),
        (Scope::fleet_reader(), json!({"taskid": "*", "deliveryvehicleid": "*", "tripid": "*"})),
    ] {
        assert!(
            offer(&scope, authorization.clone(), &pinned(Role::FleetReader, ISSUER)).is_ok(),
            "{scope}: {authorization}"
        );
    }
}

#[test]
fn anything_wider_or_other_is_refused_by_name() {
    let (driver, parcel) = (Scope::driver("a"), Scope::delivery_consumer("a"));
    for (scope, authorization, says) in [
        (&driver, json!({"vehicleid": "SECRET"}), "`vehicleid` is not the one"),
        (&driver, json!({"vehicleid": "A"}), "`vehicleid` is not the one"),
        (&driver, json!({"tripid": "a"}), "no `vehicleid`"),
        (&driver, json!({"vehicleid": "*"}), "wildcard"),
        (&driver, json!({"vehicleid": "a", "tripid": "*"}), "wildcard in `tripid`"),
        (&driver, json!({"vehicleid": "a", "tripid": ["x", "y"]}), "one thing"),
        (&driver, json!({"vehicleid": 7}), "string"),
        (&driver, json!({"vehicleid": "a", "taskid": "t"}), "`taskid`"),
        (&driver, json!({"vehicleid": "a", "taskids": ["t"]}), "`taskids`"),
        (&driver, json!({"vehicleId": "a"}), "`vehicleId`"),
        (&driver, json!({}), "no `authorization`"),
        (&driver, json!("vehicleid=a"), "object"),
        (
            &Scope::delivery_driver("a").with_task("t"),
            json!({"deliveryvehicleid": "a", "taskid": "u"}),
            "`taskid`",
        ),
        (&parcel, json!({"taskid": "t"}), "no `trackingid`"),
        (&parcel.clone().with_task("t"), json!({"trackingid": "b", "taskid": "t"}), "`trackingid`"),
        (&Scope::delivery_consumer_for_task("t"), json!({"trackingid": "a"}), "no `taskid`"),
        (&Scope::fleet_reader(), json!({"taskids": ["*"]}), "`taskids`"),
    ] {
        assert_fails(offer(scope, authorization, &pinned(Role::FleetReader, ISSUER)), "refused", says);
    }
}

#[test]
fn an_allowed_wildcard_applies_only_where_the_claim_is_secondary() {
    let policy =
        Policy { wildcards: ["tripid", "taskid", "trackingid"].map(Into::into).into(), ..Policy::default() };
    assert!(offer(&van(), json!({"vehicleid": "van", "tripid": "*"}), &policy).is_ok());
    assert!(
        offer(&Scope::delivery_consumer("a"), json!({"trackingid": "a", "taskid": "*"}), &policy).is_ok()
    );
    for (scope, authorization) in [
        (Scope::consumer("a"), json!({"tripid": "*"})),
        (Scope::consumer("a"), json!({"tripid": "a", "vehicleid": "*"})),
        (Scope::delivery_consumer_for_task("t"), json!({"taskid": "*"})),
        (Scope::delivery_consumer("a").with_task("t"), json!({"trackingid": "*", "taskid": "*"})),
        (Scope::delivery_consumer("a").with_task("t"), json!({"trackingid": "*", "taskid": "t"})),
    ] {
        assert_fails(offer(&scope, authorization, &policy), "refused", "wildcard");
    }
    assert_fails(offer(&van(), json!({"vehicleid": "van", "taskid": "*"}), &policy), "refused", "`taskid`");
}

#[test]
fn an_issuer_list_binds_its_own_role_alone() {
    let reply = dated(good_token(), START);
    assert_fails(read_as(&reply, &van(), &pinned(Role::Driver, "other@example.com")), "refused", ISSUER);
    assert!(read_as(&reply, &van(), &pinned(Role::Consumer, "other@example.com")).is_ok());
    assert_fails(read_as(&reply, &Scope::fleet_reader(), &Policy::default()), "refused", "issuer");
}

#[test]
fn audiences_and_times_may_be_spelled_in_several_ways() {
    for changes in [
        json!({"aud": "https://fleetengine.googleapis.com"}),
        json!({"aud": ["other", "https://fleetengine.googleapis.com/"]}),
        json!({"iat": null}),
        json!({"exp": START as f64 + 3599.5}),
        json!({"iat": START.to_string(), "exp": (START + 4200).to_string()}),
    ] {
        assert!(read(&dated(token_with(changes.clone()), START)).is_ok(), "{changes}");
    }
    let own = Policy { audience: "https://fleet.test".into(), ..Policy::default() };
    assert!(read_as(&dated(token_with(json!({"aud": "https://fleet.test/"})), START), &van(), &own).is_ok());
}

#[test]
fn a_signature_that_could_break_a_header_is_refused_wherever_the_token_came_from() {
    let jwt = Jwt::parse(&(good_token() + "\r\nHost: x")).unwrap();
    assert_fails(Policy::default().admit(&jwt, &van()), "refused", "base64url");
}

#[test]
fn a_wrong_audience_time_or_signing_is_refused_by_name() {
    let unsigned = format!("{}.", good_token().rsplit_once('.').unwrap().0);
    for (token, says) in [
        (token_with(json!({"aud": "https://SECRET/"})), "audience"),
        (token_with(json!({"aud": null})), "audience"),
        (token_with(json!({"exp": null})), "no `exp`"),
        (token_with(json!({"exp": "NaN"})), "not a number"),
        (token_with(json!({"exp": -1e300})), "expired"),
        (token_with(json!({"exp": START + 1})), "expired"),
        (token_with(json!({"exp": START + 4300})), "hour"),
        (token_with(json!({"exp": START * 1000})), "milliseconds"),
        (token_with(json!({"iat": START * 1000})), "`iat` is in milliseconds"),
        (sign_with(json!({"alg": "HS256"}), &claims(&van(), START)), "RS256"),
        (unsigned, "signature"),
        (good_token() + "+ab/c", "base64url"),
    ] {
        assert_fails(read(&dated(token, START)), "refused", says);
    }
}

#[test]
fn settings_that_cannot_be_meant_are_invalid() {
    let build = |set: fn(Builder) -> Builder| {
        set(Broker::builder(Source::blocking("test", |_| Ok(Reply::new(503, ""))))).build()
    };
    assert!(
        build(|builder| builder.allow_wildcard("tripid").renew_on([403]).issuers(Role::Driver, [ISSUER]))
            .is_ok()
    );
    assert_fails(build(|builder| builder.issuers(Role::Driver, [ISSUER, " "])), "invalid", "issuer list");
    assert_fails(build(|builder| builder.allow_wildcard("anything")), "invalid", "wildcard");
    assert_fails(build(|builder| builder.renew_on([600])), "invalid", "renew_on");
}

#[test]
fn a_token_in_a_header_is_fleet_engines_if_it_has_its_audience_or_its_claim() {
    let in_a_header = |changes| read(&dated("{}", START).header("X-Token", token_with(changes)));
    assert_fails(
        in_a_header(json!({"authorization": null})),
        "refused",
        "mint one whose `authorization.vehicleid`",
    );
    assert_fails(in_a_header(json!({"aud": "app"})), "refused", "audience");
    assert_fails(in_a_header(json!({"aud": "app", "authorization": null})), "bad_reply", "no token");
}

#[test]
fn a_fleet_readers_token_needs_no_authorization_claim() {
    let policy = Policy { issuers: vec![(Role::FleetReader, vec![ISSUER.into()])], ..Policy::default() };
    assert!(offer(&Scope::fleet_reader(), Value::Null, &policy).is_ok());
}

#[test]
fn an_empty_task_or_a_wildcard_names_no_task() {
    let policy = Policy { wildcards: vec!["taskid".into()], ..Policy::default() };
    for (task, named) in [("", None), ("*", None), ("a", Some("a"))] {
        let grant = offer(
            &Scope::delivery_driver("van"),
            json!({"deliveryvehicleid": "van", "taskid": task}),
            &policy,
        );
        assert_eq!(grant.unwrap().task.as_deref(), named);
    }
}
