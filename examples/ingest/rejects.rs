//! Bad lines, and how the rejects file shows them.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::json_line::json_line;
use crate::progress::Progress;
use crate::steering::steers_a_viewer;

#[derive(Debug, Serialize)]
pub struct BadLine {
    pub line: u64,
    pub reason: String,
    pub text: String,
}

pub struct Rejects {
    pub path: PathBuf,
    progress: Progress,
}

impl Rejects {
    /// Appending to the input would never end, and appending to the database would ruin it.
    pub fn at(path: &Path, in_use: [&Path; 2], progress: Progress) -> Result<Self, String> {
        let is_same = |other: &&Path| matches!((path.canonicalize(), other.canonicalize()), (Ok(a), Ok(b)) if a == b);
        if in_use.iter().any(is_same) {
            let path = path.display();
            return Err(format!(
                "{path} cannot also take the bad lines; name a file with --rejects"
            ));
        }
        Ok(Self { path: path.into(), progress })
    }

    /// Counts a bad line, and gives its entry: one line of JSON.
    pub fn entry(&self, bad: &BadLine) -> String {
        self.progress.note_rejected(bad);
        json_line(bad)
    }
}

impl fmt::Display for BadLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The reason may quote a value, of any length.
        let mut reason = self.reason.chars().map(|c| if steers_a_viewer(c) { ' ' } else { c });
        let shown: String = reason.by_ref().take(200).collect();
        write!(f, "line {}: {shown}{}", self.line, if reason.next().is_some() { "…" } else { "" })
    }
}

impl std::error::Error for BadLine {}
