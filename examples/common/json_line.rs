//! A stranger's text as one line of a file.

use serde::Serialize;

use crate::steering::steers_a_viewer;

pub fn json_line(value: &impl Serialize) -> String {
    let mut line = String::new();
    // JSON requires only the first 32 controls escaped.
    for c in serde_json::to_string(value).expect("strings and numbers").chars() {
        match steers_a_viewer(c) {
            true => line += &format!("\\u{:04x}", u32::from(c)),
            false => line.push(c),
        }
    }
    line + "\n"
}
