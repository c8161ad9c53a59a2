//! A node before it is wired: its settings, and a recipe for its stages.

mod builder;
mod converts;
pub mod role;
mod settings;
pub mod sink;
pub mod source;

pub(crate) use builder::Built;
pub use builder::Recipience;
pub(crate) use settings::{checked_capacity, checked_read_ahead};
