//! Loom runs the real engine through every interleaving of each race. A lost wake-up shows as a
//! deadlock. `LOOM_MAX_PREEMPTIONS` raises the bound on the search.

mod cache;
mod primitives;
mod scheduler;
mod senders;
mod support;

pub(crate) use primitives::{FROZEN, Guard, Lock, atomic};
