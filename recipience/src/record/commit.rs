//! A sink's last step, which cannot be undone, such as giving a new file its name. Either it or an
//! abort comes first, and both go by that.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

const UNDECIDED: u8 = 0;
const FORBIDDEN: u8 = 1;
const BEGUN: u8 = 2;
const MADE: u8 = 3;

#[derive(Default)]
pub(crate) struct Commit(AtomicU8);

impl Commit {
    /// Says whether it may go ahead.
    #[cfg(feature = "io")]
    pub fn begin(&self) -> bool {
        self.decide(BEGUN) == BEGUN
    }

    /// Says whether that was in time.
    pub fn forbid(&self) -> bool {
        self.decide(FORBIDDEN) < BEGUN
    }

    #[cfg(feature = "io")]
    pub fn note_made(&self) {
        self.0.swap(MADE, AcqRel);
    }

    pub fn has_begun(&self) -> bool {
        self.0.load(Acquire) >= BEGUN
    }

    pub fn is_made(&self) -> bool {
        self.0.load(Acquire) == MADE
    }

    fn decide(&self, wish: u8) -> u8 {
        self.0.compare_exchange(UNDECIDED, wish, AcqRel, Acquire).err().unwrap_or(wish)
    }
}
