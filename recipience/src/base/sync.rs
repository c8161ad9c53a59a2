//! The engine's lock and atomics. Unit tests get loom's, so that their models run the real code.

#[cfg(not(test))]
pub(crate) use std::sync::atomic;

#[cfg(not(test))]
pub(crate) use super::lock::{Guard, Lock};
#[cfg(test)]
pub(crate) use crate::models::{Guard, Lock, atomic};
