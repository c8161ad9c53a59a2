//! The colour codes of a log that was written for a terminal.

use memchr::memchr;

const ESCAPE: char = '\u{1b}';

/// `None` if it has no escape. Any other sequence stays, and an alert shows it as text.
pub fn removed_from(line: &str) -> Option<String> {
    memchr(ESCAPE as u8, line.as_bytes())?;
    let mut pieces = line.split(ESCAPE);
    let mut plain = String::from(pieces.next()?);
    for piece in pieces {
        match after_code(piece) {
            Some(text) => plain += text,
            None => plain.extend([ESCAPE].into_iter().chain(piece.chars())),
        }
    }
    Some(plain)
}

/// A colour is `[1;31m` or the like, and `grep --color` follows each with `[K`.
fn after_code(piece: &str) -> Option<&str> {
    let is_parameter = |c: char| c.is_ascii_digit() || c == ';' || c == ':';
    let code = piece.strip_prefix('[')?;
    code.strip_prefix('K').or_else(|| code.trim_start_matches(is_parameter).strip_prefix('m'))
}
