//! From a checked graph to Rust.

mod aliases;
mod body;
mod drawing;
mod expression_form;
mod hints;
mod item_form;
mod locals;
mod making;
mod named_fields;
mod probe;
mod wiring;

pub use expression_form::{expression, unknown_value};
pub use hints::Hints;
pub use item_form::{constructor, item, unknown_item};
