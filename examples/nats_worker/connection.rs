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
        let options = ConnectOptions::new().name(format!("nats_worker {purpose}"));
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
