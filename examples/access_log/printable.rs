//! Text that strangers wrote, made safe for a terminal.

use std::fmt::{self, Write};

use crate::steering::steers_a_viewer;

pub struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| {
            if steers_a_viewer(c) { c.escape_default().fmt(f) } else { f.write_char(c) }
        })
    }
}
