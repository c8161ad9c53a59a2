//! Whether the flow's task has spawned another since it last yielded.
//!
//! tokio keeps the newest task of a worker where no other worker can take it, and runs it once the
//! spawner's turn is over. It also runs the worker's tasks before it wakes one that called
//! `yield_now`. Either way, the flow and its task would share a core.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

const NONE: u8 = 0;
const ONE_MAY_WAIT: u8 = 1;
const ALL_ARE_FREE: u8 = 2;

/// Only the flow's task uses it.
#[derive(Default)]
pub(crate) struct Spawns(AtomicU8);

impl Spawns {
    pub fn note(&self) {
        self.0.store(ONE_MAY_WAIT, Relaxed);
    }

    /// Says whether there were any.
    pub fn forget(&self) -> bool {
        self.0.swap(NONE, Relaxed) != NONE
    }

    /// Lets any worker take the newest task, by spawning one that only drops what `guard` gives.
    pub fn free_newest<G: Send + 'static>(&self, guard: impl FnOnce() -> G) {
        if self.0.load(Relaxed) == ONE_MAY_WAIT {
            self.0.store(ALL_ARE_FREE, Relaxed);
            let guard = guard();
            tokio::spawn(async move { drop(guard) });
        }
    }
}
