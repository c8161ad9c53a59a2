//! A node before it is wired: its settings, and a recipe for its stages.

mod builder;
mod converts;
mod reshaping;
pub mod role;
mod settings;
pub mod sink;
pub mod source;

pub use builder::Recipience;
pub(crate) use builder::{Built, Placing};
pub(crate) use settings::{Settings, checked_capacity, checked_read_ahead};
