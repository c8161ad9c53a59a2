//! The metrics and the live page.

use std::io::{self, Write};
use std::net::Ipv4Addr;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, HOST};
use axum::http::uri::Authority;
use axum::middleware::map_request;
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use recipience::{BoxError, FlowHandle};
use tokio::net::TcpListener;

pub async fn listen(port: u16) -> Result<TcpListener, BoxError> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    let listener = listener.map_err(|error| format!("cannot listen on port {port}: {error}"))?;
    let _nobody_reads = writeln!(io::stdout(), "listening on http://{}", listener.local_addr()?);
    Ok(listener)
}

pub async fn serve(listener: TcpListener, flow: FlowHandle) -> io::Result<()> {
    let routes = Router::new().route("/", get(page)).route("/metrics", get(metrics));
    axum::serve(listener, routes.layer(map_request(only_for_loopback)).with_state(flow)).await
}

async fn page(State(flow): State<FlowHandle>) -> Html<String> {
    Html(flow.stats().html())
}

async fn metrics(State(flow): State<FlowHandle>) -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/plain; version=0.0.4")], flow.stats().prometheus())
}

/// Otherwise a web site could read these pages, by pointing a name of its own at 127.0.0.1.
async fn only_for_loopback(request: Request) -> Result<Request, (StatusCode, &'static str)> {
    let host = request.headers().get(HOST).and_then(|it| Authority::try_from(it.as_bytes()).ok());
    match host.as_ref().map(Authority::host) {
        Some("127.0.0.1" | "localhost" | "[::1]") => Ok(request),
        _ => Err((StatusCode::FORBIDDEN, "ask for 127.0.0.1 or localhost\n")),
    }
}
