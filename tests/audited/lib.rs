//! The library with `audit.rs` let into its scheduler. `build.rs` makes the copy, so the crate that
//! users get has no switch for tests.

// The library's own models and examples need not run once more.
#![cfg(not(any(test, doctest)))]

include!(concat!(env!("OUT_DIR"), "/src/lib.rs"));

pub use scheduler::audit;
