//! The lock and atomics of the cache. Unit tests get loom's, so their models run the real code.

#[cfg(test)]
pub(crate) use loom::sync::{self as platform, atomic};
#[cfg(not(test))]
pub(crate) use std::sync::{self as platform, atomic};

use std::sync::PoisonError;

pub(crate) use platform::MutexGuard as Guard;

/// A mutex for short sections that run no user code, so poison means nothing.
pub(crate) struct Lock<T>(platform::Mutex<T>);

impl<T> Lock<T> {
    pub fn new(value: T) -> Self {
        Self(platform::Mutex::new(value))
    }

    #[inline]
    pub fn lock(&self) -> Guard<'_, T> {
        #[cfg(not(test))]
        if let Ok(guard) = self.0.try_lock() {
            return guard;
        }
        self.lock_contended()
    }

    /// Stands back without touching the lock, so that its holder gets a run of cheap turns rather
    /// than both sides trading one cache line per item.
    #[cold]
    fn lock_contended(&self) -> Guard<'_, T> {
        #[cfg(not(test))]
        for pauses in [4, 16, 64, 128, 256, 256, 256] {
            (0..pauses).for_each(|_| std::hint::spin_loop());
            if let Ok(guard) = self.0.try_lock() {
                return guard;
            }
        }
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
