//! ```text
//! said -+- a client, for as long as it keeps up
//!       +- …
//! ```

use axum::http::StatusCode;
use axum::routing::{MethodRouter, get};
use recipience::{Overflow, Recipience, plumbing};

use crate::message::{BACKLOG, HISTORY, Message, events};

/// GET listens, and POST speaks.
pub fn room() -> MethodRouter {
    // Far less than a client's backlog, so that no burst from here can fill one by itself.
    let net = plumbing!(said = Recipience::<Message>::new().capacity(16) => hub(room));
    let (said, room) = (net.said, net.room.keep_last(HISTORY));
    let client = || Recipience::new().capacity(BACKLOG).overflow(Overflow::Fail);
    let join = async move || events(room.subscribe(client()));
    let say = async move |message| said.send(message).await.or(Err(StatusCode::GONE));
    get(join).post(say)
}
