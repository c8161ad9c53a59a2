//! What the macros expand to. None of it is public API.
//!
//! Each check is a function with one bound, whose result type is inferred from that bound. When a
//! check fails, the types after it stay unknown, so one mistake gives one error. Associated types
//! would not do: rustc reports a failed projection as a second error.

mod acks;
mod after_a_sink;
mod annotated;
mod applied;
mod convert;
mod joins;
mod listening;
mod loops;
mod misplaced;
mod nodes;
mod passed;
mod plumbing_macro;
mod state;
mod stated;
mod steps;
mod topology;
pub mod words;

pub use acks::*;
pub use annotated::*;
pub use applied::*;
pub use convert::*;
pub use joins::*;
pub use loops::*;
pub use nodes::*;
pub use passed::*;
pub use recipience_macros::{Constructor, NodeOfType, plumbing};
pub use state::*;
pub use stated::*;
pub use steps::*;
pub use topology::*;

pub use crate::{CancellationToken, Flow, Meta, Overflow, Plumbing, Recipience};
pub use core::clone::Clone;
pub use core::fmt::Debug;
pub use core::marker::{Copy, PhantomData, Send, Sized};
pub use core::primitive::{
    bool, f32, f64, i8, i16, i32, i64, i128, isize, str, u8, u16, u32, u64, u128, usize,
};
pub use std::string::String;
pub use std::vec::Vec;
