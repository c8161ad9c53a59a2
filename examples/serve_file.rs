//! Streams one file over HTTP on loopback. It is read only as fast as each client takes it, and is
//! closed as soon as a client hangs up.

use std::io;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::ExitCode;

use axum::Router;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use clap::Parser;
use futures::{StreamExt, stream};
use recipience::{Error, source};
use tokio::net::TcpListener;

/// Streams one file over HTTP on loopback.
#[derive(Parser)]
#[command(name = "serve_file")]
struct Arguments {
    file: PathBuf,
    /// The port to listen on [default: any free one]
    #[arg(long, default_value_t = 0, hide_default_value = true)]
    port: u16,
}

async fn download(State(path): State<PathBuf>) -> Response {
    let mut chunks = source::file(path).into_outlet();
    // The status goes out first, so it waits for the first chunk. A later error cuts the connection,
    // which tells the client that the body is not whole.
    match chunks.next().await {
        Some(Err(error)) => error_reply(&error),
        first => Body::from_stream(stream::iter(first).chain(chunks)).into_response(),
    }
}

/// The error names a path on the server, so only the log gets it.
fn error_reply(error: &Error) -> Response {
    eprintln!("serve_file: {error}");
    match error.downcast_ref::<io::Error>().map(io::Error::kind) {
        Some(io::ErrorKind::NotFound) => (StatusCode::NOT_FOUND, "the file is not there\n"),
        _ => (StatusCode::INTERNAL_SERVER_ERROR, "the file cannot be read\n"),
    }
    .into_response()
}

async fn serve(Arguments { file, port }: Arguments) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    println!("listening on http://{}", listener.local_addr()?);
    axum::serve(listener, Router::new().route("/", get(download)).with_state(file)).await
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = serve(Arguments::parse()).await else { return ExitCode::SUCCESS };
    eprintln!("serve_file: {error}");
    ExitCode::FAILURE
}
