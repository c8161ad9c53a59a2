//! What a message becomes: a row, or a reject with its reason.

use std::fmt;

use serde::Serialize;
use serde::de::IgnoredAny;

use crate::json_line::json_line;
use crate::session::Message;

#[derive(Clone, Serialize)]
pub struct Row {
    pub topic: String,
    pub payload: String,
}

#[derive(Debug, Serialize)]
pub struct Reject {
    topic: String,
    reason: String,
    #[serde(flatten)]
    payload: Payload,
}

#[derive(Debug, Serialize)]
enum Payload {
    #[serde(rename = "payload")]
    Text(String),
    #[serde(rename = "payload_hex")]
    Hex(String),
}

pub fn parse(message: Message) -> Result<Row, Reject> {
    let (topic, bytes) = (message.publish.topic, message.publish.payload);
    let (reason, payload) = match str::from_utf8(&bytes) {
        Ok(text) => match serde_json::from_str::<IgnoredAny>(text) {
            Ok(_) => return Ok(Row { topic, payload: text.into() }),
            Err(error) => (format!("not JSON: {error}"), Payload::Text(text.into())),
        },
        Err(error) => (format!("not UTF-8: {error}"), Payload::Hex(format!("{bytes:x}"))),
    };
    Err(Reject { topic, reason, payload })
}

impl Row {
    pub fn line(&self) -> String {
        json_line(self)
    }
}

impl Reject {
    pub fn line(&self) -> String {
        json_line(self)
    }
}

impl fmt::Display for Reject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a message on {:?} is {}", self.topic, self.reason)
    }
}

impl std::error::Error for Reject {}
