//! What a follower gives.

use std::fmt;

use super::position::Position;

/// One line of [`follow`](super::follow). It displays as its text.
#[derive(Clone, Debug)]
pub struct Line {
    pub(super) text: String,
    pub(super) position: Position,
}

impl Line {
    /// Without its ending.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The [`text`](Self::text), without a copy.
    pub fn into_text(self) -> String {
        self.text
    }

    /// The place after this line. Following from there gives the next line first.
    pub fn position(&self) -> Position {
        self.position.clone()
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}
