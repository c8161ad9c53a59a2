//! The characters of a stranger's text that must not be shown as they are.

/// Controls, line separators and overrides of direction.
pub fn steers_a_viewer(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
