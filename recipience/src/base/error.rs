//! The one error that every stream and flow ends with.

use std::any::Any;
use std::error::Error as StdError;
use std::sync::Arc;
use std::{fmt, io, iter};

use super::meta::Meta;
use super::text::{OneLine, has_phrase};

/// What a user's own error must convert into. Strings and nearly all error types do.
pub type BoxError = Box<dyn StdError + Send + Sync>;

/// Why a stream or a flow failed, and where.
///
/// It prints with its cause, so that `{error}` alone says all, and `source()` gives that cause too.
/// `{error:#}` adds each deeper cause that has not been said yet. So does `{error:?}`, which is what
/// `main` prints; `{error:#?}` shows the fields.
///
/// A reporter that prints the whole chain of `source()`s, such as `anyhow`, therefore shows the cause
/// twice. Hand it the text instead: `flow.await.map_err(|error| anyhow!("{error:#}"))?`. That keeps every
/// cause but not the type, so call [`kind`](Self::kind) or [`downcast_ref`](Self::downcast_ref) first.
///
/// Clones share one cause, so every listener sees the same error even if yours is not `Clone`.
///
/// ```
/// use recipience::{ErrorKind, Recipience};
/// use std::num::ParseIntError;
///
/// # #[tokio::main] async fn main() {
/// let node = Recipience::<&str>::new().try_convert(str::parse::<u8>);
/// let (inlet, outlet) = node.meta("name", "age").split();
/// inlet.pipe("ten").unwrap();
///
/// let error = outlet.each(drop).await.unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Convert);
/// assert_eq!(error.node(), Some("age"));
/// assert!(error.downcast_ref::<ParseIntError>().is_some());
/// # }
/// ```
#[derive(Clone)]
pub struct Error(Arc<Details>);

struct Details {
    kind: ErrorKind,
    node: Option<Meta>,
    cause: Arc<dyn StdError + Send + Sync>,
}

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A producer called [`Inlet::error`](crate::Inlet::error), or a pulled source failed.
    Source,
    /// A convert or a `through` stage returned an error.
    Convert,
    /// A sink returned an error.
    Sink,
    /// Something panicked in a node, or in a producer that held an inlet.
    Panic,
    /// An item met a full cache and could neither wait nor be dropped.
    Overflow,
    /// The flow was aborted or cancelled, its runtime shut down, or a required `done()` never came.
    Aborted,
    /// A topology wired by hand is not valid.
    Wiring,
    /// Made by [`Error::other`] or by `From`, and not yet passed on by a node.
    Other,
}

impl Error {
    /// Wraps any error, for use in a [`through`](crate::Recipience::through) stage.
    ///
    /// The node that passes it on adds its own name and kind.
    pub fn other(cause: impl Into<BoxError>) -> Self {
        Self::new(ErrorKind::Other, None, cause)
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The name of the node where it went wrong. An abort belongs to no node.
    pub fn node(&self) -> Option<&str> {
        self.0.node.as_ref().map(Meta::name)
    }

    /// The original error, if it is an `E`.
    pub fn downcast_ref<E: StdError + 'static>(&self) -> Option<&E> {
        self.0.cause.downcast_ref()
    }

    /// The original error. Same as [`std::error::Error::source`], without the import.
    pub fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(&*self.0.cause)
    }

    /// An `Error` that a node has already labelled passes through unchanged.
    pub(crate) fn new(kind: ErrorKind, node: Option<Meta>, cause: impl Into<BoxError>) -> Self {
        let cause = match cause.into().downcast::<Self>() {
            Ok(ours) if ours.kind() != ErrorKind::Other => return *ours,
            Ok(ours) => Arc::clone(&ours.0.cause),
            Err(theirs) => Arc::from(theirs),
        };
        Self(Arc::new(Details { kind, node, cause }))
    }

    pub(crate) fn aborted(reason: &'static str) -> Self {
        Self::new(ErrorKind::Aborted, None, reason)
    }

    pub(crate) fn cut_short(node: Meta) -> Self {
        Self::new(ErrorKind::Aborted, Some(node), CutShort)
    }

    pub(crate) fn is_cut_short(&self) -> bool {
        self.downcast_ref::<CutShort>().is_some()
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn runtime_shut_down() -> Self {
        Self::aborted("the tokio runtime shut down")
    }
}

#[derive(Debug)]
struct CutShort;

impl fmt::Display for CutShort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the flow was drained before this stream was whole")
    }
}

impl StdError for CutShort {}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let formatted = || payload.downcast_ref::<String>().map(String::as_str);
    let literal = payload.downcast_ref::<&str>().copied();
    literal.or_else(formatted).unwrap_or("no message")
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let node = OneLine(self.node().unwrap_or_default());
        match self.kind() {
            ErrorKind::Source => write!(f, "source `{node}` failed: ")?,
            ErrorKind::Convert => write!(f, "convert in `{node}` failed: ")?,
            ErrorKind::Sink => write!(f, "sink `{node}` failed: ")?,
            ErrorKind::Panic => write!(f, "`{node}` panicked: ")?,
            ErrorKind::Overflow => write!(f, "`{node}` overflowed: ")?,
            ErrorKind::Wiring => write!(f, "`{node}` is wired wrongly: ")?,
            ErrorKind::Aborted if self.node().is_some() => write!(f, "`{node}` was aborted: ")?,
            ErrorKind::Aborted => f.write_str("aborted: ")?,
            ErrorKind::Other => {}
        }
        if f.alternate() {
            return f.write_str(&each_cause_once(&*self.0.cause));
        }
        write!(f, "{}", self.0.cause)
    }
}

/// Some errors print their source as well as giving it, and some do not.
fn each_cause_once(first: &(dyn StdError + 'static)) -> String {
    /// An error may give itself as its source.
    const MAX_DEPTH: usize = 64;

    let mut said = first.to_string();
    for cause in iter::successors(first.source(), |&cause| cause.source()).take(MAX_DEPTH) {
        let message = cause.to_string();
        if !has_phrase(&said, &message) {
            said = format!("{said}: {message}");
        }
    }
    said
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !f.alternate() {
            return write!(f, "{self:#}");
        }
        f.debug_struct("Error")
            .field("kind", &self.0.kind)
            .field("node", &self.node())
            .field("cause", &self.0.cause)
            .finish()
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Self::source(self)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::other(error)
    }
}

/// Keeps the kind of an I/O error within.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::new(error.downcast_ref().map_or(io::ErrorKind::Other, Self::kind), error)
    }
}

/// How a node or a cache ended.
#[derive(Clone)]
pub(crate) enum Ending {
    Done,
    Failed(Error),
    /// Nobody was left to listen.
    Left,
}

impl From<Result<(), Error>> for Ending {
    fn from(result: Result<(), Error>) -> Self {
        result.map_or_else(Self::Failed, |()| Self::Done)
    }
}
