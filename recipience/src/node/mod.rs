//! A node before it is wired: its settings, and a recipe for its stages.

mod budget;
mod builder;
mod converts;
mod expanding;
mod expansions;
mod looping;
mod operators;
pub(crate) mod policy;
pub mod role;
mod settings;
mod setup;
pub mod sink;
pub mod source;
mod warnings;

pub(crate) use builder::Built;
pub use builder::Recipience;
pub use looping::Loop;
pub(crate) use settings::{Settings, checked_capacity, checked_read_ahead};
pub(crate) use setup::Placing;
