//! One line of a log in Common or Combined format.

use std::fmt::{self, Write};

pub struct Request {
    pub client: String,
    pub method: String,
    /// Without its query. `None` if the client sent no proper request.
    pub path: Option<String>,
    pub status: u16,
    pub bytes: u64,
}

impl Request {
    /// Reads `client ident user [time] "request" status bytes`. Whatever follows, such as the
    /// Combined format's referrer and user agent, is not needed.
    pub fn parse(line: &str) -> Option<Self> {
        let (client, rest) = line.split_once(' ')?;
        let (_ident_and_user, rest) = rest.split_once(" [")?;
        let (_time, rest) = rest.split_once("] \"")?;
        let (request, rest) = split_at_closing_quote(rest)?;

        let mut numbers = rest.split_ascii_whitespace();
        let status = numbers.next()?.parse().ok().filter(|status| (100..600).contains(status))?;
        let bytes = match numbers.next()? {
            "-" => 0,
            digits => digits.parse().ok()?,
        };

        let mut words = request.split(' ');
        let method = words.next()?.to_owned();
        let path = words.next().and_then(|target| target.split('?').next()).map(str::to_owned);
        Some(Self { client: client.to_owned(), method, path, status, bytes })
    }
}

/// Servers write a quote within the request as `\"`.
fn split_at_closing_quote(text: &str) -> Option<(&str, &str)> {
    let mut is_escaped = false;
    let end = text.bytes().position(|byte| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    })?;
    Some((&text[..end], &text[end + 1..]))
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.as_deref().unwrap_or("-");
        let [method, path, client] = [&self.method, path, &self.client].map(Printable);
        write!(f, "{} for {method} {path} from {client}", self.status)
    }
}

/// Text that strangers wrote, with control characters spelled out so that it cannot steer a terminal.
pub struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| {
            if c.is_control() { c.escape_default().fmt(f) } else { f.write_char(c) }
        })
    }
}
