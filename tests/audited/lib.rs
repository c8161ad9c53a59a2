//! The library with `audit.rs` let into its scheduler. `build.rs` makes the copy, so the crate that
//! users get has no switch for tests.

// As a unit test this would be the library's models once more.
#![cfg(not(test))]

include!(concat!(env!("OUT_DIR"), "/src/lib.rs"));

pub use scheduler::audit;
