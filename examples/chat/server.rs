//! Arguments, the socket and the page.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::process::ExitCode;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::Html;
use axum::routing::get;
use clap::Parser;
use tokio::net::{TcpListener, TcpSocket};

use crate::wiring;

const POLICY: &str = "default-src 'self'; style-src 'unsafe-inline'; img-src data:";

/// Serves a chat room. It has no accounts: whoever can reach it can read and write.
#[derive(Parser)]
#[command(name = "chat")]
struct Arguments {
    /// The address to listen on
    #[arg(long, default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
    /// The port to listen on [default: any free one]
    #[arg(long, default_value_t = 0, hide_default_value = true)]
    port: u16,
    /// How long a client that takes no data keeps its socket, on Linux
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    patience: u16,
}

/// Connections inherit the listener's options.
fn listen(arguments: &Arguments) -> io::Result<TcpListener> {
    let socket = if arguments.host.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    // Otherwise the kernel holds megabytes for each stalled client.
    socket.set_send_buffer_size(64 << 10)?;
    // The server sees that a stream has ended only when it can write, which may be never.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&socket)
        .set_tcp_user_timeout(Some(std::time::Duration::from_secs(arguments.patience.into())))?;
    socket.bind(SocketAddr::new(arguments.host, arguments.port))?;
    socket.listen(1024)
}

async fn serve(arguments: &Arguments) -> io::Result<()> {
    let page = ([(CONTENT_SECURITY_POLICY, POLICY)], Html(include_str!("page.html")));
    let script = ([(CONTENT_TYPE, "text/javascript; charset=utf-8")], include_str!("page.js"));
    let routes = Router::new()
        .route("/", get(page))
        .route("/page.js", get(script))
        .route("/messages", wiring::room())
        .layer(DefaultBodyLimit::max(32 << 10));
    let listener = listen(arguments)?;
    println!("listening on http://{}", listener.local_addr()?);
    axum::serve(listener, routes).await
}

#[tokio::main]
pub async fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let Err(error) = serve(&arguments).await else { return ExitCode::SUCCESS };
    eprintln!("chat: {}: {error}", SocketAddr::new(arguments.host, arguments.port));
    ExitCode::FAILURE
}
