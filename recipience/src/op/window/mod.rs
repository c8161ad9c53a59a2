//! Totals for spans of event time.

mod builder;
mod clock;
mod grid;
mod open;
mod operator;
mod settings;
mod sliding;
mod totals;

use std::time::Duration;

pub use builder::{Windowing, window};
pub use operator::WindowFold;

/// The total of one key in one window. [`window`] makes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Window<Key, Total> {
    /// From [`by_key`](Windowing::by_key), or else `()`.
    pub key: Key,
    /// The first time in the window, which is a multiple of the step.
    pub start: Duration,
    /// The first time after the window, or `Duration::MAX` if that is less.
    pub end: Duration,
    /// What its items add up to. There was at least one.
    pub value: Total,
    /// False if a drain or an error ended the input while the window was open.
    pub is_whole: bool,
}
