//! Types and helpers that every part uses, and that know of no other part.

pub(crate) mod block;
pub(crate) mod clock;
pub(crate) mod cost;
pub(crate) mod error;
#[cfg(not(test))]
mod lock;
pub(crate) mod meta;
pub(crate) mod pace;
#[cfg(feature = "io")]
pub(crate) mod path_error;
pub(crate) mod pipe_error;
pub(crate) mod runtime;
pub(crate) mod sink_result;
#[cfg(feature = "io")]
pub(crate) mod special_file;
pub(crate) mod sync;
pub(crate) mod text;
pub(crate) mod trace;
