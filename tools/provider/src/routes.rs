//! The HTTP routes.

use std::{
    io::{self, Write},
    net::IpAddr,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::{Duration, UNIX_EPOCH},
};

use axum::{
    Json, Router,
    body::{Body, Bytes},
    extract::{self, Path, Query, Request},
    http::{StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{get, put},
};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Faults, Kind, refusal::Refusal, stand_in, state::State};

type Shared = extract::State<Arc<State>>;

pub(crate) fn router(state: Arc<State>) -> Router {
    Router::new()
        .route("/token/{role}", get(token).post(token))
        .route("/token/{role}/{id}", get(token).post(token))
        .route("/.well-known/jwks.json", get(public_keys))
        .route("/fleet-engine/{collection}/{id}", get(stand_in::verify))
        .route("/faults", put(order_faults).delete(clear_faults))
        .route("/stats", get(stats))
        .layer(middleware::from_fn(refuse_named_hosts))
        .with_state(state)
}

/// A web page can point a name of its own at loopback, and then read the answers and order faults.
async fn refuse_named_hosts(request: Request, next: Next) -> Result<Response, Refusal> {
    let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let name = host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name);
    if name.eq_ignore_ascii_case("localhost") || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok() {
        return Ok(next.run(request).await);
    }
    Err(Refusal(StatusCode::MISDIRECTED_REQUEST, "reach the provider as localhost or by an IP address"))
}

#[derive(Deserialize)]
struct TokenPath {
    role: String,
    id: Option<String>,
}

#[derive(Default, Deserialize)]
struct Ids {
    id: Option<String>,
    task_id: Option<String>,
}

async fn token(
    state: Shared,
    Path(path): Path<TokenPath>,
    Query(query): Query<Ids>,
    body: Bytes,
) -> Response {
    let faults = state.admit_request();
    tokio::time::sleep(Duration::from_millis(faults.delay_ms.into())).await;
    if faults.outage {
        return Body::new(Severed).into_response();
    }
    let answer = match faults.status.and_then(|status| StatusCode::from_u16(status).ok()) {
        Some(status) => {
            let retry_after =
                faults.retry_after_seconds.map(|wait| [(header::RETRY_AFTER, wait.to_string())]);
            let location = status.is_redirection().then_some([(header::LOCATION, "/stats")]);
            (retry_after, location, Refusal(status, "an ordered fault")).into_response()
        }
        None => match requested(&state, path, query, &body, &faults) {
            Ok((kind, authorization)) => issue(state.0, kind, authorization, faults.clone()).await,
            Err(refusal) => refusal.into_response(),
        },
    };
    let date = httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_secs(faults.now()));
    ([(header::DATE, date.as_str()), (header::CACHE_CONTROL, "no-store")], answer).into_response()
}

/// The kind of token to sign for a request, and its `authorization` claim.
fn requested(
    state: &State,
    path: TokenPath,
    query: Ids,
    body: &[u8],
    faults: &Faults,
) -> Result<(Kind, Value), Refusal> {
    let bad_request = |cause| Refusal(StatusCode::BAD_REQUEST, cause);
    let kind = Kind::for_device(&path.role)
        .ok_or(Refusal(StatusCode::FORBIDDEN, "only the five device roles are served"))?;
    let body = match body {
        [] => Ids::default(),
        json => serde_json::from_slice(json).map_err(|_| bad_request("the body is not the expected JSON"))?,
    };
    let id = path.id.or(query.id).or(body.id).filter(|id| !id.is_empty());
    let task_id = query.task_id.or(body.task_id).filter(|id| !id.is_empty());
    if [&id, &task_id].into_iter().flatten().any(|id| id.trim() == "*") {
        return Err(bad_request("a wildcard is not an id"));
    }
    let by_task = kind == Kind::DeliveryConsumer && task_id.is_some();
    if id.is_none() && kind != Kind::FleetReader && !by_task {
        return Err(bad_request("this role needs an id"));
    }
    if [&id, &task_id].into_iter().flatten().any(|id| state.ended_trips().contains(id)) {
        return Err(Refusal(StatusCode::FORBIDDEN, "that trip has ended"));
    }
    let kind = if faults.server_token { Kind::OnDemandServer } else { kind };
    Ok((kind, kind.authorization(id.as_deref(), task_id.as_deref())))
}

/// Signs on another thread, since `gcloud` takes a while and the other routes must not wait for it.
async fn issue(state: Arc<State>, kind: Kind, authorization: Value, faults: Faults) -> Response {
    let life = faults.life();
    let signing = tokio::task::spawn_blocking(move || state.account(kind).sign(authorization, &faults));
    match signing.await {
        Ok(Ok(token)) => Json(json!({"token": token, "expiresInSeconds": life})).into_response(),
        // Never Google's own 401 or 403, which a broker would take for a refusal of the app's user.
        Ok(Err(cause)) => {
            // A broker shows nothing of a reply's body, so the developer is told here too.
            let _ = writeln!(io::stderr(), "error: {cause}");
            (StatusCode::BAD_GATEWAY, Json(json!({"error": cause.to_string()}))).into_response()
        }
        Err(_) => Refusal(StatusCode::INTERNAL_SERVER_ERROR, "could not sign").into_response(),
    }
}

async fn public_keys(state: Shared) -> Json<Value> {
    let keys = state.accounts().filter_map(|account| Some(account.key()?.public_jwk()));
    Json(json!({"keys": keys.collect::<Vec<_>>()}))
}

async fn order_faults(state: Shared, Json(faults): Json<Faults>) -> Result<StatusCode, Refusal> {
    faults.validate().map_err(|cause| Refusal(StatusCode::UNPROCESSABLE_ENTITY, cause))?;
    state.set_faults(faults);
    Ok(StatusCode::NO_CONTENT)
}

async fn clear_faults(state: Shared) -> StatusCode {
    state.set_faults(Faults::default());
    StatusCode::NO_CONTENT
}

async fn stats(state: Shared) -> Json<Value> {
    Json(json!({"tokenRequests": state.requests()}))
}

/// A body that fails at once, which makes the server drop the connection.
struct Severed;

impl http_body::Body for Severed {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<http_body::Frame<Bytes>>>> {
        Poll::Ready(Some(Err(io::ErrorKind::ConnectionAborted.into())))
    }
}
