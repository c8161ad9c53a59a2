//! When a request came, by its line.

use std::fmt;
use std::time::Duration;

use chrono::DateTime;

use crate::Request;
use crate::format::Fields;
use crate::line::Line;

pub struct Dated {
    pub request: Request,
    /// Since 1970 in UTC.
    pub time: Duration,
}

/// Remembers the last time that it read, since a busy log has many lines in a second.
#[derive(Default)]
pub struct Calendar {
    text: String,
    time: Option<Duration>,
}

impl Calendar {
    pub fn date(&mut self, request: Request) -> Result<Dated, Untimely> {
        let text = request.line.text().and_then(Fields::parse).map_or("", |fields| fields.time());
        if text != self.text {
            text.clone_into(&mut self.text);
            self.time = parse(text);
        }
        match self.time {
            Some(time) => Ok(Dated { request, time }),
            None => Err(Untimely::Undated(request.line)),
        }
    }
}

/// A time with no zone could be any of 26 hours, so it is not guessed at.
fn parse(text: &str) -> Option<Duration> {
    let formats =
        ["%d/%b/%Y:%H:%M:%S%.f %#z", "%Y-%m-%dT%H:%M:%S%.f%#z", "%Y-%m-%d %H:%M:%S%.f %#z"];
    let time = formats.iter().find_map(|format| DateTime::parse_from_str(text, format).ok())?;
    time.timestamp().try_into().ok().map(Duration::from_secs)
}

pub fn in_utc(time: Duration) -> impl fmt::Display {
    let time = DateTime::from_timestamp(time.as_secs() as i64, 0);
    time.expect("a window starts no later than a time that was read").format("%FT%TZ")
}

#[derive(Debug)]
pub enum Untimely {
    Undated(Line),
    Late(Line),
}

impl fmt::Display for Untimely {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Undated(line) => write!(f, "the time of {} cannot be read", line.place()),
            Self::Late(line) => write!(f, "{} is late", line.place()),
        }
    }
}

impl std::error::Error for Untimely {}
