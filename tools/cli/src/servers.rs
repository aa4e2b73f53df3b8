//! The refusals of well-known servers and frameworks, told by their words and headers.

use fleet_token_broker::{
    Reply,
    internals::{self, Cause, Text, header_values},
};

const PRIVATE_SERVICE: &str = "the Cloud Run service may be private: have IAM allow every caller, and check the \
                               user in your code; or a firewall, or your own code, has refused the request";
const TLS_PORT: &str = "plain HTTP was sent to a port that speaks TLS: begin the URL with https://";
const LARGE_HEADERS: &str = "the request's headers are too large: send fewer cookies";
const CSRF: &str = "it wants a CSRF token: exempt this route";

/// A server says what is wrong within this many characters. What follows, such as a footer or a script, would mislead.
const OPENING: usize = 2048;

/// What nginx, Apache, Go and Tomcat say to plain HTTP on a TLS port.
const TLS_PORT_MARKS: [&str; 4] =
    ["sent to https port", "ssl-enabled server", "to an https server", "requires tls"];

/// The cause of an error status, if the reply shows it.
pub fn refusal(reply: &Reply, body: &Text) -> Option<&'static str> {
    let text = body.expose().chars().take(OPENING).collect::<String>().to_ascii_lowercase();
    let says = |marks: &[&str]| marks.iter().any(|mark| text.contains(mark));
    let header_has = |name, mark| {
        header_values(reply.headers(), name).any(|value| value.to_ascii_lowercase().contains(mark))
    };
    Some(match reply.status() {
        // nginx has statuses of its own, but usually sends 400 in their place.
        494 => LARGE_HEADERS,
        495 | 496 => Cause::ClientCertificate.words(),
        497 => TLS_PORT,
        400 if says(&["or cookie too large"]) => LARGE_HEADERS,
        400 | 403 if says(&["ssl certificate", "client certificate"]) => Cause::ClientCertificate.words(),
        400 if says(&TLS_PORT_MARKS) => TLS_PORT,
        // Laravel's status.
        419 => "it wants a CSRF token, so exempt this route; or the session is stale, so give --renew-on 419",
        400 | 403 | 422 if complains_of_csrf(&text) => CSRF,
        403 if header_has("x-amzn-errortype", "missingauthenticationtoken") => {
            "API Gateway does not know the URL's path or the method"
        }
        // Google's front end refuses with a page, and a backend's own refusal is seldom one.
        401 | 403 if header_has("server", "google frontend") && internals::is_web_page(reply) => {
            PRIVATE_SERVICE
        }
        _ => return None,
    })
}

/// The name and the complaint must share a string or an element, since many replies merely carry a CSRF token.
fn complains_of_csrf(text: &str) -> bool {
    const COMPLAINTS: [&str; 9] =
        ["bad", "expired", "fail", "incorrect", "invalid", "mismatch", "missing", "required", "verif"];
    text.split(['"', '<', '>']).any(|piece| {
        ["csrf", "xsrf"].iter().any(|name| piece.contains(name))
            && COMPLAINTS.iter().any(|word| piece.contains(word))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cause(reply: &Reply) -> &'static str {
        refusal(reply, &Text::decode(reply.body())).unwrap_or_default()
    }

    #[test]
    fn a_gateways_or_a_frameworks_own_refusal_is_named() {
        let google =
            |status| Reply::new(status, "<html><h2>No permission</h2>").header("Server", "Google Frontend");
        let no_route =
            Reply::new(403, "{}").header("x-amzn-ErrorType", "MissingAuthenticationTokenException");
        for (reply, says) in [
            (Reply::new(400, "<title>400 The plain HTTP request was sent to HTTPS port</title>"), "https://"),
            (Reply::new(400, "You're speaking plain HTTP to an SSL-enabled server port."), "https://"),
            (Reply::new(400, "Client sent an HTTP request to an HTTPS server."), "https://"),
            (Reply::new(400, "This combination of host and port requires TLS."), "https://"),
            (Reply::new(497, ""), "https://"),
            (Reply::new(400, "<title>400 Request Header Or Cookie Too Large</title>"), "too large"),
            (Reply::new(494, ""), "too large"),
            (
                Reply::new(400, "<title>400 No required SSL certificate was sent</title>"),
                "client certificate",
            ),
            (Reply::new(403, "<h1>Client certificate required</h1>"), "client certificate"),
            (Reply::new(496, ""), "client certificate"),
            (Reply::new(419, "<title>Page Expired</title>"), "CSRF"),
            (google(401), "IAM"),
            (google(403), "private"),
            (no_route, "API Gateway"),
        ] {
            assert!(cause(&reply).contains(says), "{says}");
        }
    }

    #[test]
    fn a_csrf_refusal_is_named_in_any_spelling() {
        for (status, body) in [
            (403, "<h1>Forbidden (403)</h1><p>CSRF verification failed."),
            (403, r#"{"detail": "CSRF Failed: no cookie"}"#),
            (403, "invalid csrf token"),
            (403, r#"{"error": "csrf-token-missing"}"#),
            (403, r#"{"code": "EBADCSRFTOKEN"}"#),
            (403, "'_xsrf' argument missing from POST"),
            (400, r#"{"message": "The CSRF token is missing."}"#),
            (422, "Can't verify CSRF token authenticity."),
        ] {
            assert_eq!(cause(&Reply::new(status, body)), CSRF, "{body}");
        }
    }

    #[test]
    fn a_backends_own_refusal_is_left_to_the_librarys_message() {
        for reply in [
            Reply::new(403, r#"{"detail": "Invalid trip.", "csrfToken": "a"}"#),
            Reply::new(403, r#"<html><meta name="csrf-token" content="a"><p>Login required"#),
            Reply::new(401, "{}").header("Server", "Google Frontend"),
            Reply::new(401, "<html>"),
            Reply::new(200, "invalid csrf token"),
        ] {
            assert_eq!(cause(&reply), "");
        }
    }
}
