//! What it tells the user.

use std::fmt::Display;
use std::io::{self, Write};

use crate::steering::steers_a_viewer;

/// One line, even with a server's words in it. Unlike `eprintln!`, it does not panic when nobody reads.
pub fn report(what: impl Display) {
    let what = what.to_string().replace(steers_a_viewer, " ");
    let _ = io::stderr().write_all(format!("ship: {what}\n").as_bytes());
}
