//! The read-only web page, `/metrics` and `/healthz`. Everything that the page needs is in the binary.

mod chart;
mod metrics;

use crate::store::{Store, StoreError, Viewpoint};
use axum::extract::{Query, Request, State};
use axum::http::{HeaderValue, StatusCode, header, uri::Authority};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router, routing::get};
use chart::Quantity;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use tokio::sync::Semaphore;

/// Requests that may use the database at once, so that viewers cannot crowd out checkpoints.
static READERS: Semaphore = Semaphore::const_new(2);

type Shared = State<Arc<Store>>;

#[derive(serde::Deserialize)]
struct PictureQuery {
    campaign: String,
    width: u32,
}

#[derive(serde::Deserialize)]
struct ChartQuery {
    campaign: String,
    width: u32,
    #[serde(default)]
    of: Quantity,
}

pub fn router(store: Arc<Store>, address: SocketAddr) -> Router {
    let file = |kind: &'static str, body: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, kind)], body) })
    };
    Router::new()
        .route("/", file("text/html; charset=utf-8", include_str!("../../web/index.html")))
        .route("/style.css", file("text/css", include_str!("../../web/style.css")))
        .route("/app.js", file("text/javascript", include_str!("../../web/app.js")))
        .route("/cards.js", file("text/javascript", include_str!("../../web/cards.js")))
        .route("/details.js", file("text/javascript", include_str!("../../web/details.js")))
        .route("/summary.js", file("text/javascript", include_str!("../../web/summary.js")))
        .route("/format.js", file("text/javascript", include_str!("../../web/format.js")))
        .route("/icon.svg", file("image/svg+xml", include_str!("../../web/icon.svg")))
        .route("/api/snapshot", get(snapshot))
        .route("/api/throughput.svg", get(throughput))
        .route("/api/ground.svg", get(ground))
        .route("/metrics", get(metrics))
        .route("/healthz", get(health))
        .layer(middleware::from_fn_with_state(address.ip().is_loopback(), guard))
        .with_state(store)
}

async fn snapshot(State(store): Shared, Query(view): Query<Viewpoint>) -> Result<Response, StoreError> {
    Ok(Json(store.db.attempt(store.snapshot(&view)).await?).into_response())
}

async fn throughput(State(store): Shared, Query(query): Query<ChartQuery>) -> Result<Response, StoreError> {
    let (history, outlook) =
        store.db.attempt(store.history(&query.campaign, query.of == Quantity::Chance)).await?;
    let svg = chart::draw(query.of, &history, &outlook, query.width.clamp(200, 2000));
    Ok(image(svg))
}

async fn ground(State(store): Shared, Query(query): Query<PictureQuery>) -> Result<Response, StoreError> {
    let panels = store.db.attempt(store.layers(&query.campaign)).await?;
    Ok(image((!panels.is_empty()).then(|| cubes_map::picture(&panels, query.width.clamp(200, 2000)))))
}

fn image(svg: Option<String>) -> Response {
    svg.map(|svg| ([(header::CONTENT_TYPE, "image/svg+xml")], svg))
        .ok_or(StatusCode::NO_CONTENT)
        .into_response()
}

async fn metrics(State(store): Shared) -> Result<Response, StoreError> {
    let kind = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    let (campaigns, targets) =
        (store.db.attempt(store.campaigns()).await?, store.db.attempt(store.targets()).await?);
    Ok(([(header::CONTENT_TYPE, kind)], metrics::render(&campaigns, &targets)).into_response())
}

async fn health(State(store): Shared) -> Result<&'static str, StoreError> {
    store.db.attempt(store.check_health()).await.map(|()| "ok\n")
}

/// On loopback, a request for another host's name comes from a page that rebound its DNS name to us.
async fn guard(State(loopback_only): State<bool>, request: Request, next: Next) -> Response {
    let host = request.headers().get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let is_local =
        |host: &str| host == "localhost" || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    if loopback_only && host.is_some_and(|host| !is_local(host.host())) {
        return (StatusCode::FORBIDDEN, "open this page as localhost or by its IP address\n").into_response();
    }
    let _turn = READERS.acquire().await;
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, "default-src 'self'"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

impl IntoResponse for StoreError {
    fn into_response(self) -> Response {
        let unavailable = matches!(self, Self::Database(_) | Self::Unavailable(_));
        let status = if unavailable { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::NOT_FOUND };
        (status, format!("{self}\n")).into_response()
    }
}
