//! What the macros expand to. None of it is public API.
//!
//! Each check is a function with one bound, whose result type is inferred from that bound. When a
//! check fails, the types after it stay unknown, so one mistake gives one error. Associated types
//! would not do: rustc reports a failed projection as a second error.

mod attribute;
mod listening;
mod plumbing_macro;
mod topology;

pub use attribute::*;
pub use recipience_macros::plumbing;
pub use topology::*;

pub use crate::{Flow, Meta, Overflow, Plumbing, Recipience};
pub use core::clone::Clone;
pub use core::fmt::Debug;
pub use core::marker::{Copy, Send};
pub use core::primitive::{
    bool, f32, f64, i8, i16, i32, i64, i128, isize, str, u8, u16, u32, u64, u128, usize,
};
