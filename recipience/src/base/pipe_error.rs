//! An item that an inlet did not accept.

use std::fmt;

use crate::Error;

/// Why an [`Inlet`](crate::Inlet) refused an item, with the item.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PipeError<T> {
    /// The node holds its capacity.
    Full(T),
    /// The stream has ended, or nobody listens any more.
    Closed(T),
}

impl<T> PipeError<T> {
    /// Takes the item back.
    pub fn into_inner(self) -> T {
        match self {
            Self::Full(item) | Self::Closed(item) => item,
        }
    }

    /// Whether the node held its capacity.
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Full(_))
    }

    /// Whether the stream takes no more items.
    pub fn is_closed(&self) -> bool {
        matches!(self, Self::Closed(_))
    }

    pub(crate) fn map<U>(self, change: impl FnOnce(T) -> U) -> PipeError<U> {
        match self {
            Self::Full(item) => PipeError::Full(change(item)),
            Self::Closed(item) => PipeError::Closed(change(item)),
        }
    }
}

impl<T> fmt::Debug for PipeError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_full() { "Full(..)" } else { "Closed(..)" })
    }
}

impl<T> fmt::Display for PipeError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_full() { "the cache is full" } else { "the stream is closed" })
    }
}

impl<T> std::error::Error for PipeError<T> {}

/// Drops the item. The cause is a `PipeError<()>`.
impl<T> From<PipeError<T>> for Error {
    fn from(refusal: PipeError<T>) -> Self {
        Self::other(refusal.map(drop))
    }
}
