//! Seeded random input for the parsers. `cargo xtask fuzz` goes deeper with the same oracles.

use fleet_token_broker::{
    Reply, Scope,
    internals::{BodyTemplate, Template},
};
use proptest::{
    collection::vec,
    prelude::*,
    sample::Index,
    test_runner::{Config, RngSeed},
};
use serde_json::Value;

use crate::{oracles, tokens::*};

/// A good input with a few pieces put in, taken out or written over.
fn damaged(seed: &'static [u8]) -> impl Strategy<Value = Vec<u8>> {
    let piece =
        prop_oneof![vec(any::<u8>(), 0..3), r#"[-0-9e.*"{}\[\]%\\/&?=]{0,20}"#.prop_map(String::into_bytes)];
    vec((any::<Index>(), 0..4_usize, piece), 0..4).prop_map(move |edits| {
        let mut bytes = seed.to_vec();
        for (at, length, piece) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + length), piece);
        }
        bytes
    })
}

/// Any JSON, with placeholders as values and as names.
fn json() -> impl Strategy<Value = Value> {
    let text = || r#"\{id\}|\{role\}|\{task_id\}|[a-c{}:,"\\ ]{0,6}"#;
    let leaf =
        prop_oneof![Just(Value::Null), any::<i64>().prop_map(Value::from), text().prop_map(Value::from)];
    leaf.prop_recursive(4, 32, 4, move |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Value::from),
            vec((text(), inner), 0..4).prop_map(Value::from_iter)
        ]
    })
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_reply_gives_a_fit_token_or_a_tidy_error(bytes in damaged(include_bytes!("../fixtures/reply.txt"))) {
        oracles::reply(&bytes);
    }

    #[test]
    fn damaged_claims_give_a_fit_token_or_a_tidy_error(bytes in damaged(include_bytes!("../fixtures/claims.txt"))) {
        oracles::token(&bytes);
    }

    #[test]
    fn a_damaged_record_restores_only_fit_tokens(bytes in damaged(include_bytes!("../fixtures/record-1.txt"))) {
        oracles::record(&bytes);
        oracles::record(bytes.splitn(2, |byte| *byte == b'\n').last().unwrap());
    }

    #[test]
    fn no_template_lets_an_id_steer_the_request(bytes in damaged(include_bytes!("../fixtures/template.txt"))) {
        oracles::template(&bytes);
    }

    #[test]
    fn a_damaged_body_template_is_refused_or_gives_json(bytes in damaged(include_bytes!("../fixtures/body.txt"))) {
        oracles::body(&bytes);
    }

    #[test]
    fn any_id_is_text_in_any_body(id in ".{0,40}", template in json()) {
        oracles::body(format!("{id}\n{template:#}").as_bytes());
    }

    #[test]
    fn a_damaged_form_is_refused_or_keeps_its_fields(bytes in damaged(include_bytes!("../fixtures/form.txt"))) {
        oracles::body(&bytes);
    }

    #[test]
    fn a_damaged_numeric_template_is_refused_or_gives_json(bytes in damaged(include_bytes!("../fixtures/number.txt"))) {
        oracles::body(&bytes);
    }

    #[test]
    fn any_id_is_one_value_in_any_form(
        id in ".{0,40}",
        fields in vec(r#"[a-c]{1,3}=(\{id\}|\{role\}|\{task_id\}|[a-c4%+=/é;"{ ]{1,3}){0,3}"#, 1..5),
    ) {
        prop_assert!(BodyTemplate::parse(&fields.join("&")).is_ok());
        oracles::body(format!("{id}\n{}", fields.join("&")).as_bytes());
    }

    #[test]
    fn only_a_whole_number_is_ever_sent_bare(id in r#"[0-9]{1,25}|[-+0-9.e, "\]}٣]{1,6}"#, template in json()) {
        let bare = format!("[{template}]").replace(r#":"{id}""#, ":{id}").replace(r#"["{task_id}""#, "[{task_id}");
        oracles::body(format!("{id}\n{bare}").as_bytes());
    }

    #[test]
    fn a_token_is_found_unaltered_among_any_other_fields(before in ".{0,40}", after in ".{0,40}") {
        let body = serde_json::json!([before, good_token(), after]).to_string();
        let grant = read(&Reply::token(body)).unwrap();
        prop_assert_eq!(grant.token.expose(), good_token());
    }

    #[test]
    fn any_id_reaches_the_backend_as_it_was_given(id in ".{3,60}") {
        let url = Template::parse("https://api.example/{id}?id={id}", &[]).unwrap().fill((&Scope::driver(&id)).into());
        prop_assert_eq!(percent_encoding::percent_decode_str(&url.path()[1..]).decode_utf8().unwrap(), &*id);
        prop_assert_eq!(url.query_pairs().next().unwrap().1, &*id);
    }
}
