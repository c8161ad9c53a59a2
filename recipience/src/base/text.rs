//! Users' text, made fit for one line of a message, a table or a diagram.

use std::borrow::Cow;
use std::fmt::{self, Display, Write};

/// Shows text with its control characters spelled out, so that it cannot break a line or steer a
/// terminal.
pub(crate) struct OneLine<'a>(pub &'a str);

impl Display for OneLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| {
            let reorders_or_breaks = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders_or_breaks {
                write!(f, "{}", c.escape_default())
            } else {
                f.write_char(c)
            }
        })
    }
}

/// Whether the phrase is in the text, and not just as a part of longer words.
pub(crate) fn has_phrase(text: &str, phrase: &str) -> bool {
    let is_whole = |(start, _)| {
        !text[..start].ends_with(char::is_alphanumeric)
            && !text[start + phrase.len()..].starts_with(char::is_alphanumeric)
    };
    phrase.is_empty() || text.match_indices(phrase).any(is_whole)
}

/// `alloc::vec::Vec<app::Row>` becomes `Vec<Row>`.
pub(crate) fn without_module_paths(type_name: &str) -> Cow<'_, str> {
    let in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '{' | '}');
    let last_part = |path| str::rsplit(path, "::").next().unwrap_or_default();
    if type_name.chars().all(in_path) {
        return last_part(type_name).into();
    }
    type_name.split_inclusive(|c| !in_path(c)).map(last_part).collect()
}
