//! A message, as it arrives in a request and leaves in an event.

use std::sync::Arc;

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use axum::{BoxError, Json};
use futures::{Stream, TryStreamExt};
use serde::{Deserialize, Serialize};

/// How many earlier messages a client gets when it joins.
pub const HISTORY: usize = 10;
/// How many messages a client may fall behind before it is cut off.
pub const BACKLOG: usize = 256;

/// Every client gets a clone, so the text is shared.
#[derive(Clone, Deserialize, Serialize)]
pub struct Message {
    name: Arc<str>,
    text: Arc<str>,
}

impl<S: Send + Sync> FromRequest<S> for Message {
    type Rejection = (StatusCode, String);

    async fn from_request(request: Request, state: &S) -> Result<Self, Self::Rejection> {
        let json = Json::<Self>::from_request(request, state).await;
        let Json(message) = json.map_err(|refusal| (refusal.status(), refusal.body_text()))?;
        for (field, value, limit) in [("name", &message.name, 40), ("text", &message.text, 2000)] {
            if value.trim().is_empty() || value.chars().count() > limit {
                let reason = format!("The {field} must have 1 to {limit} characters.");
                return Err((StatusCode::UNPROCESSABLE_ENTITY, reason));
            }
        }
        Ok(message)
    }
}

/// An error cuts the connection. As JSON, a line break in a message cannot start another event.
pub fn events<E: Into<BoxError> + 'static>(
    messages: impl Stream<Item = Result<Message, E>> + Send + 'static,
) -> Response {
    let event = |message| Event::default().json_data(message).expect("two strings");
    Sse::new(messages.map_ok(event)).keep_alive(KeepAlive::default()).into_response()
}
