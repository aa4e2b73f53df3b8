//! Mistakes in the request itself, which a backend answers with a status that says little.

use fleet_token_broker::{
    HttpRequest,
    internals::{Placeholder, Text, header_values},
};

/// What may be wrong with `request`, given the status of a reply that brought no token to serve.
pub fn mistake(request: &HttpRequest, status: u16) -> Option<String> {
    let Some(body) = request.body().map(Text::decode) else {
        return matches!(status, 400 | 405 | 411 | 415 | 422)
            .then(|| "it may want a POST, so give --body".into());
    };
    if let Some(placeholder) =
        Placeholder::ALL.map(Placeholder::as_str).into_iter().find(|it| body.expose().contains(it))
        && matches!(status, 200..300 | 400 | 403 | 404 | 410 | 422 | 500)
    {
        return Some(format!(
            "the body template has {placeholder} inside a longer string, where it is sent as typed: make it a value of \
             its own"
        ));
    }
    let is_json = header_values(request.headers(), "content-type").any(|value| value.contains("json"));
    let other_format = if is_json {
        "it may want a form, such as `vehicle_id={id}`, and was sent JSON"
    } else {
        "it may want JSON, and was sent a form"
    };
    matches!(status, 400 | 415 | 422).then(|| other_format.into())
}
