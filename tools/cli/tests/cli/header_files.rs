//! `--header @FILE`, as people paste and save it.

use std::net::TcpListener;

use fleet_token_drill::{Backend, reply};

use crate::{Outcome, run, utf16};

/// What the command printed, and the headers that it sent beside the broker's own, in order of name.
fn send(file: impl AsRef<[u8]>, flags: &[&str]) -> (Outcome, Vec<String>) {
    let backend = Backend::always(reply("404 No", b"")).unwrap();
    let url = format!("{}/token", backend.url);
    let outcome = run(
        &[&["get", "--url", &url, "--role", "driver", "--id", "van", "--header", "@-"], flags].concat(),
        file,
    );
    outcome.assert_failed(1, "404");
    let request = backend.next_request().unwrap();
    let own = [
        "accept: application/json,",
        "cache-control: no-cache",
        "host: 127.0.0.1",
        "user-agent: fleet-token",
    ];
    let headers = request.lines().skip(1).take_while(|line| !line.is_empty());
    let mut given: Vec<_> = headers
        .filter(|line| *line != "accept-encoding: gzip" && !own.iter().any(|own| line.starts_with(own)))
        .map(String::from)
        .collect();
    given.sort();
    (outcome, given)
}

const WANTED: [&str; 3] =
    ["authorization: Bearer SECRET", "cookie: a=1!; b=%3D", r#"x-brand: "Chromium";v="9""#];

/// Each gives [`WANTED`].
const PASTES: [(&str, &str); 13] = [
    (
        "a list",
        "# staging\nAuthorization: Bearer SECRET\n\nCookie: a=1!; b=%3D\nX-Brand:\"Chromium\";v=\"9\"",
    ),
    (
        "lines in quotes",
        r#"'Authorization: Bearer SECRET' \
           "Cookie: a=1!; b=%3D",
           "X-Brand: \"Chromium\";v=\"9\"""#,
    ),
    (
        "source code",
        r#"{
            'Authorization': 'Bearer SECRET',
            "Cookie": "a=1!; b=%3D",
            "X-Brand": '"Chromium";v="9"',
        }"#,
    ),
    (
        "a word processor",
        "“Authorization:\u{a0}Bearer SECRET\u{200b}”\n‘Cookie: a=1!; b=%3D’\nX-Brand: “Chromium”;v=“9”",
    ),
    (
        "Chrome's Headers pane",
        ":authority\nlocalhost:8080\n:method\nGET\naccept-encoding\ngzip, br\nauthorization\nBearer SECRET\n\
         cookie\na=1!; b=%3D\nx-brand:\n\"Chromium\";v=\"9\"",
    ),
    (
        "a proxy's raw request",
        "POST https://api.example/me HTTP/2\n:path: /me\nHost: api.example\nAuthorization: Bearer SECRET\n\
         cookie: a=1!\ncookie: b=%3D\nX-Brand: \"Chromium\";v=\"9\"\nContent-Length: 21\nTE: trailers\n\
         Proxy-Authorization: Basic SECRET\nIf-None-Match: W/\"x\"\nRange: bytes=0-9\nConnection: keep-alive\n\n\
         X-Body: SECRET",
    ),
    (
        "curl -v",
        "*   Trying 127.0.0.1:3128...\n> CONNECT api.example:443 HTTP/1.1\n> X-Proxy: SECRET\n>\n> GET /me HTTP/2\n\
         > authorization: Bearer SECRET\n> cookie: a=1!; b=%3D\n> x-brand: \"Chromium\";v=\"9\"\n>\n\
         < HTTP/2 200\n< server: nginx",
    ),
    (
        "Firefox's Copy All",
        r#"{"Request Headers (1 kB)": {"headers": [
            {"name": "Authorization", "value": "Bearer SECRET"}, {"name": "Cookie", "value": "a=1!; b=%3D"},
            {"name": "Host", "value": "api.example"}, {"name": "X-Brand", "value": "\"Chromium\";v=\"9\""}]}}"#,
    ),
    (
        "Chrome's Copy as cURL (bash)",
        r#"curl 'https://api.example/me?a=1&b=2' \
          -H 'authorization: Bearer SECRET' \
          -b $'a=1\u0021; b=%3D' \
          -H 'x-brand: "Chromium";v="9"' \
          --data-raw $'-H \'X-Body: SECRET\'\n'"#,
    ),
    (
        "Chrome's Copy as cURL (cmd)",
        r#"curl ^"https://api.example/me?a=1^&b=2^" ^
          -H ^"authorization: Bearer SECRET^" ^
          -b ^"a=1^!; b=^%^3D^" ^
          -H ^"x-brand: ^\^"Chromium^\^";v=^\^"9^\^"^""#,
    ),
    (
        "Firefox's Copy as cURL",
        r#"curl 'https://api.example/me' --compressed -X POST -H 'Accept-Encoding: gzip, deflate, br, zstd' -H 'Authorization: Bearer SECRET' -H $'Cookie: a=1\041; b=%3D' -H 'X-Brand: "Chromium";v="9"' -H 'TE: trailers'"#,
    ),
    (
        "a command typed by hand",
        r#"$ curl.exe -sSLH"X-Brand: \"Chromium\";v=\"9\"" `
          --oauth2-bearer SECRET --cookie=a=1! --header Cookie:\ b=%3D -H 'Accept:' -d -Hx:y `
          https://api.example/me?a=1&b=2 | grep -e token # it's a comment"#,
    ),
    (
        "some options",
        "-H 'Authorization: Bearer SECRET' \\ \n-H 'Cookie: a=1!; b=%3D'\n-H 'X-Brand: \"Chromium\";v=\"9\"'",
    ),
];

#[test]
fn each_paste_gives_the_same_headers_however_it_was_saved() {
    for (source, text) in PASTES {
        let windows = text.replace('\n', "\r\n") + "\r\n";
        let marked = format!("\u{feff}\r\n```sh\r\n{windows}```\x1a");
        for file in [text.into(), text.replace('\n', "\r").into(), marked.into(), utf16(&windows)] {
            assert_eq!(send(file, &[]).1, WANTED, "{source}");
        }
    }
}

#[test]
fn what_is_dropped_is_named_on_standard_error() {
    let (outcome, sent) = send("GET / HTTP/1.1\nHost: SECRET\nRange: SECRET\nX-Kept: 1\n\nbody", &[]);
    assert_eq!(sent, ["x-kept: 1"]);
    assert!(
        outcome.stderr.contains("exchange: host, range\n") && outcome.stderr.contains("body from line 6")
    );
    assert!(!send("X-Kept: 1", &[]).0.stderr.contains("note"));
    assert!(send("X-Kept: 1", &["--header", "Content-Length: 9"]).0.stderr.contains("header Content-Length"));
}

#[test]
fn a_content_type_is_dropped_only_if_it_is_untrue_of_the_body() {
    let (form, json) = ("application/x-www-form-urlencoded", "application/json");
    for (pasted, body, sent) in [
        (json, "v={id}", form),
        (form, "{}", json),
        ("multipart/form-data; boundary=x", "{}", json),
        ("application/vnd.api+json", "{}", "application/vnd.api+json"),
    ] {
        let headers = send(format!("Content-Type: {pasted}"), &["--body", body]).1;
        assert_eq!(headers[1..], [format!("content-type: {sent}")]);
    }
}

#[test]
fn a_login_and_an_empty_header_are_read_as_curl_reads_them() {
    let sent = send("curl -u a:b -A app -H 'X-Empty;' http://localhost/", &[]).1;
    assert_eq!(sent, ["authorization: Basic YTpi", "user-agent: app", "x-empty: "]);
}

#[test]
fn nothing_in_the_file_is_run_and_its_url_is_never_asked() {
    let (folder, elsewhere) = (tempfile::tempdir().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (touch, address) =
        (format!("touch {}/ran", folder.path().display()), elsewhere.local_addr().unwrap());
    let file = format!(
        "curl http://{address}/ -x {address} \\\n-H \"A: $({touch})\" -H \"B: `{touch}` $HOME\"; {touch}"
    );
    let (outcome, sent) = send(file, &[]);
    assert_eq!(sent, [format!("a: $({touch})"), format!("b: `{touch}` $HOME")]);
    assert!(outcome.stderr.contains("line 2 of the header file seems to hold a variable"));
    elsewhere.set_nonblocking(true).unwrap();
    assert!(elsewhere.accept().is_err() && folder.path().read_dir().unwrap().next().is_none());
}

#[test]
fn a_line_that_cannot_be_read_is_named_by_its_number() {
    let backend = Backend::always(reply("404 No", b"")).unwrap();
    let flags = ["get", "--url", &backend.url, "--role", "driver", "--id", "van", "--header", "@-"];
    for (file, line, says) in [
        (&b"A: SECRET\r\n\r\nSECRET\r\n"[..], 3, "does not read"),
        (b"Headers\nA: SECRET", 1, "does not read"),
        (b"A: 1\rBearer SECRET: x", 2, "does not read"),
        (b"A: 1\n'B: SECRET", 2, "has a quote"),
        (b"# caf\xe9\nA: SECRET caf\xe9", 2, "is neither UTF-8"),
        ("A: SECRET…SECRET".as_bytes(), 1, "was cut short"),
        (b"https://api.example/SECRET\nA: 1", 1, "is a URL"),
        (b"\nHTTP/1.1 200 OK\nSet-Cookie: SECRET", 2, "begins a reply"),
        (b"fetch(\"https://api.example/SECRET\", {", 1, "begins a script"),
        (b"curl x \\\n -H 'A: 1' \\\n -H SECRET", 3, "does not read"),
        (b"curl x \\\n -H 'A: SECRET", 2, "has a quote"),
        (b"curl x \\\n -H $'A: SECRET\\r\\nB: 1'", 2, "holds a line break"),
        (b"curl x -H", 1, "ends with an option"),
        (b"curl x -H @SECRET", 1, "names another file"),
        (b"curl x -b SECRET.jar", 1, "names another file"),
        (b"curl x -H 'A: SECRET' ;\ncurl y -H 'B: SECRET'", 2, "begins a second request"),
    ] {
        run(&flags, file).assert_failed(1, &format!("line {line} of the header file {says}"));
    }
    run(&flags, "curl https://api.example/SECRET").assert_failed(1, "holds no header");
}
