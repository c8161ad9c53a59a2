//! The fields of a line in Common or Combined format, whatever stands before and after them.

use std::fmt;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2, memrchr};

use crate::client;
use crate::printable::Printable;

pub const EXAMPLE: &str = r#"192.0.2.7 - - [03/Mar/2026:09:00:01 +0000] "GET / HTTP/1.1" 200 5120"#;

pub struct Fields<'a> {
    line: &'a str,
    /// Where `[time]` begins.
    time: usize,
    method: Range<usize>,
    /// Without its query. `None` if the client sent no proper request.
    pub path: Option<Range<usize>>,
    pub status: u16,
    pub bytes: u64,
    /// The referrer, the user agent and so on.
    rest: &'a str,
}

impl<'a> Fields<'a> {
    /// Reads `… [time] "request" status bytes …`. The client is worked out only for an alert.
    pub fn parse(line: &'a str) -> Option<Self> {
        let text = line.as_bytes();
        let open = memchr_iter(b'"', text).find(|&at| matches!(text[..at], [.., b']', b' ']))?;
        let time = memrchr(b'[', &text[..open]).filter(|&at| text[..at].last() == Some(&b' '))?;
        let start = open + 1;
        let close = start + closing_quote(&text[start..])?;

        let (status, rest) = number(&text[close + 1..])?;
        let status = u16::try_from(status).ok().filter(|status| (100..600).contains(status))?;
        let (bytes, rest) = number(rest)?;
        let rest = &line[line.len() - rest.len()..];

        let space = text[start..close].iter().position(|&byte| byte == b' ').map(|at| start + at);
        let path = space.map(|space| {
            let target = &text[space + 1..close];
            space + 1..space + 1 + memchr2(b' ', b'?', target).unwrap_or(target.len())
        });
        Some(Self { line, time, method: start..space.unwrap_or(close), path, status, bytes, rest })
    }

    /// What stands between the brackets.
    pub fn time(&self) -> &'a str {
        &self.line[self.time + 1..self.method.start - r#"] ""#.len()]
    }

    /// The quoted field after the referrer and the user agent, where nginx puts `X-Forwarded-For`.
    fn third_quoted(&self) -> Option<&str> {
        let mut rest = self.rest;
        let mut quoted = std::iter::from_fn(|| {
            let inside = rest.trim_start().strip_prefix('"')?;
            let end = closing_quote(inside.as_bytes())?;
            rest = &inside[end + 1..];
            Some(&inside[..end])
        });
        quoted.nth(2)
    }
}

/// Servers write a quote within a field as `\"`, and a backslash as `\\`.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + memchr(b'"', &text[from..])?;
        if text[..at].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 0 {
            return Some(at);
        }
        from = at + 1;
    }
}

/// The first word as a number, with `-` as 0, and what follows it.
#[inline]
fn number(text: &[u8]) -> Option<(u64, &[u8])> {
    let (mut value, mut rest) = (0u64, text.trim_ascii_start());
    if *rest.first()? == b'-' {
        rest = &rest[1..];
    } else {
        while let [digit @ b'0'..=b'9', after @ ..] = rest {
            (value, rest) = (value.checked_mul(10)?.checked_add((digit - b'0').into())?, after);
        }
    }
    rest.first().is_none_or(u8::is_ascii_whitespace).then_some((value, rest))
}

impl fmt::Display for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method = Printable(&self.line[self.method.clone()]);
        let path = Printable(self.path.clone().map_or("-", |path| &self.line[path]));
        let peer = client::among(&self.line[..self.time]);
        write!(f, "{} for {method} {path} from ", self.status)?;
        match self.third_quoted().and_then(client::first_forwarded) {
            // Anyone can send that header, so the address that the server saw stays beside it.
            Some(client) if client != peer => {
                write!(f, "{} via {}", Printable(client), Printable(peer))
            }
            _ => Printable(peer).fmt(f),
        }
    }
}
