//! A connection that comes back by itself, and says when it is down.

use std::sync::atomic::{AtomicBool, Ordering};

use async_nats::{Client, ConnectOptions, Event, ServerAddr};
use recipience::BoxError;
use tokio::sync::watch;

use crate::report;

pub struct Connection {
    pub client: Client,
    /// Changes whenever the connection is lost or regained.
    pub changes: watch::Receiver<()>,
}

impl Connection {
    pub async fn open(server: &ServerAddr, purpose: &'static str) -> Result<Self, BoxError> {
        let (changed, changes) = watch::channel(());
        let is_first = AtomicBool::new(true);
        let on_event = move |event| {
            match event {
                Event::Connected if is_first.swap(false, Ordering::Relaxed) => {}
                Event::Connected | Event::Disconnected => {
                    report(format_args!("connection for {purpose}: {event}"));
                    changed.send_replace(());
                }
                // One comes with each attempt to reconnect, and the other is our own doing.
                Event::ClientError(_) | Event::Closed => {}
                _ => report(format_args!("connection for {purpose}: {event}")),
            }
            async {}
        };
        let options = login(server).name(format!("nats_worker {purpose}"));
        match options.event_callback(on_event).connect(server).await {
            Ok(client) => Ok(Self { client, changes }),
            // Not the whole URL, which may hold a password.
            Err(error) => {
                Err(format!("cannot connect to {}:{}: {error}", server.host(), server.port())
                    .into())
            }
        }
    }
}

/// The client ignores the `USER:PASSWORD@` or `TOKEN@` of a URL.
fn login(server: &ServerAddr) -> ConnectOptions {
    match (server.username().map(percent_decoded), server.password().map(percent_decoded)) {
        (Some(user), Some(password)) => ConnectOptions::with_user_and_password(user, password),
        (Some(token), None) | (None, Some(token)) => ConnectOptions::with_token(token),
        (None, None) => ConnectOptions::new(),
    }
}

fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|b| b.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend("%".bytes().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
