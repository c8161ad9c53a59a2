//! An entry of the log, and how it is sent.

use recipience::source::{Line, Position};

/// The most text in a line, an event or a batch.
pub const MOST_BYTES: usize = 1 << 20;

/// What even an empty line costs: its `Event`, with room to spare in a vector, and an allocation.
const OVERHEAD: usize = 128;

const OPENING: &[u8] = br#"{"message":"#;
const CLOSING: &[u8] = b"}\n";

pub struct Event {
    pub text: String,
    /// After its last line.
    pub end: Position,
}

impl From<Line> for Event {
    fn from(line: Line) -> Self {
        Self { end: line.position(), text: line.into_text() }
    }
}

pub fn end_of(batch: &[Event]) -> Position {
    batch.last().expect("no batch is empty").end.clone()
}

/// JSON takes up to six bytes for a control character.
pub fn weight_of(text: &str) -> usize {
    let escapes = if is_plain(text) { 0 } else { text.bytes().filter(is_escaped).count() };
    OVERHEAD + text.len() + 5 * escapes
}

fn is_escaped(byte: &u8) -> bool {
    matches!(byte, 0..0x20 | b'"' | b'\\')
}

/// With no early exit, the compiler can test many bytes at once.
fn is_plain(text: &str) -> bool {
    !text.bytes().fold(false, |found, byte| found | is_escaped(&byte))
}

pub fn json_lines(batch: Vec<Event>) -> Vec<u8> {
    let frame = OPENING.len() + r#""""#.len() + CLOSING.len();
    let mut body = Vec::with_capacity(batch.iter().map(|event| event.text.len() + frame).sum());
    for Event { text, .. } in batch {
        body.extend_from_slice(OPENING);
        if is_plain(&text) {
            body.push(b'"');
            body.extend_from_slice(text.as_bytes());
            body.push(b'"');
        } else {
            serde_json::to_writer(&mut body, &text).expect("a vector takes any string");
        }
        body.extend_from_slice(CLOSING);
    }
    body
}
