//! A broadcast channel, and a history under the same lock so that a joiner sees no gap or repeat.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use axum::routing::{MethodRouter, get};
use futures::{StreamExt, stream};
use tokio::sync::broadcast;
use tokio_stream::wrappers::BroadcastStream;

use crate::message::{BACKLOG, HISTORY, Message, events};

/// GET listens, and POST speaks.
pub fn room() -> MethodRouter {
    let room = Arc::new(Mutex::new((VecDeque::new(), broadcast::Sender::new(BACKLOG))));
    let joined = Arc::clone(&room);
    let join = async move || {
        let (history, live) = &*joined.lock().unwrap();
        events(stream::iter(history.clone()).map(Ok).chain(BroadcastStream::new(live.subscribe())))
    };
    let say = async move |message: Message| {
        let (history, live) = &mut *room.lock().unwrap();
        if history.len() == HISTORY {
            history.pop_front();
        }
        history.push_back(message.clone());
        let _ = live.send(message);
    };
    get(join).post(say)
}
