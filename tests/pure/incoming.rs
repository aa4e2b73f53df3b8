//! A reply as it arrives: how much of it is read, and what it amounts to if it breaks off.

use fleet_token_broker::{Error, Reply, internals::*};

use crate::tokens::*;

fn receive(head: Reply, body: &[u8], broken_by: Option<Cause>) -> Result<Reply, Error> {
    let mut incoming = Incoming::new(head, false);
    incoming.push(body);
    incoming.finish(broken_by.map(|cause| NetworkFault { cause, detail: None }))
}

fn ok() -> Reply {
    Reply::new(200, "")
}

#[test]
fn only_as_much_is_read_as_can_change_the_verdict() {
    let whole = MAX_REPLY_BYTES + 1;
    for (status, start, thorough, expected) in [
        (200, b'{', false, whole),
        (503, b'<', true, whole),
        (503, b'<', false, 0),
        (403, b'{', false, 1),
        (403, b'<', false, 2048),
    ] {
        let (mut incoming, mut read) = (Incoming::new(Reply::new(status, ""), thorough), 0);
        while incoming.wants_more() && read <= whole {
            incoming.push(&[start]);
            read += 1;
        }
        let reply = incoming.finish(None).unwrap();
        assert_eq!((reply.status(), read, reply.body().len()), (status, expected, expected));
    }
    assert_eq!(receive(ok(), &vec![0; 2 * whole], None).unwrap().body().len(), whole);
}

#[test]
fn a_reply_that_breaks_off_counts_only_if_nothing_of_it_can_be_missing() {
    let (token, unannounced) = (good_token(), Some(Cause::NoClosingAlert));
    for whole in [token.as_bytes(), b"{}"] {
        assert_eq!(receive(ok(), whole, unannounced).unwrap().body(), whole);
        assert_fails(receive(ok(), whole, Some(Cause::TimedOut)), "unavailable", "the client's own timeout");
        assert_fails(
            receive(ok().header("Content-Length", "9000"), whole, unannounced),
            "unavailable",
            "broke off",
        );
    }
    for cut in [&token.as_bytes()[..=token.rfind('.').unwrap()], b"{"] {
        assert_fails(receive(ok(), cut, unannounced), "unavailable", "broke off");
    }
    assert!(receive(Reply::new(503, ""), b"{", Some(Cause::TimedOut)).is_ok());
}
