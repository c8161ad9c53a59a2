//! The lock and atomics of the cache. Unit tests get loom's, so their models run the real code.

#[cfg(test)]
pub(crate) use modelled::*;
#[cfg(not(test))]
pub(crate) use real::*;

#[cfg(not(test))]
mod real {
    pub(crate) use std::sync::atomic;
    use std::time::Duration;
    use std::{hint, thread};

    use spin::mutex::SpinMutex;
    pub(crate) use spin::mutex::SpinMutexGuard as Guard;

    /// A mutex for short sections that run no user code. It keeps no list of waiters, so unlocking
    /// is a plain store, where `std`'s costs a second atomic exchange per push.
    pub(crate) struct Lock<T>(SpinMutex<T>);

    impl<T> Lock<T> {
        pub fn new(value: T) -> Self {
            Self(SpinMutex::new(value))
        }

        #[inline]
        pub fn lock(&self) -> Guard<'_, T> {
            self.0.try_lock().unwrap_or_else(|| self.lock_contended())
        }

        /// Stands back without touching the lock, so that its holder gets a run of cheap turns
        /// rather than both sides trading one cache line per item. It ends up sleeping, because
        /// only that lets a holder of lower priority run.
        #[cold]
        fn lock_contended(&self) -> Guard<'_, T> {
            let mut attempts = 0u32;
            loop {
                match attempts {
                    0..6 => (0..16 << attempts.min(3)).for_each(|_| hint::spin_loop()),
                    6..12 => thread::yield_now(),
                    _ => thread::sleep(Duration::from_micros(50)),
                }
                if let Some(guard) = self.0.try_lock() {
                    return guard;
                }
                attempts = attempts.saturating_add(1);
            }
        }
    }
}

#[cfg(test)]
mod modelled {
    pub(crate) use loom::sync::{MutexGuard as Guard, atomic};

    pub(crate) struct Lock<T>(loom::sync::Mutex<T>);

    impl<T> Lock<T> {
        pub fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> Guard<'_, T> {
            self.0.lock().unwrap()
        }
    }
}
