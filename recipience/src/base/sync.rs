//! The engine's lock, atomics and time. Unit tests get loom's, so their models run the real code.

#[cfg(test)]
pub(crate) use modelled::*;
#[cfg(not(test))]
pub(crate) use real::*;

#[cfg(not(test))]
mod real {
    pub(crate) use std::sync::atomic;
    use std::time::Instant;

    pub(crate) use crate::base::lock::{Guard, Lock};

    pub(crate) fn now() -> Instant {
        Instant::now()
    }
}

#[cfg(test)]
mod modelled {
    use std::sync::LazyLock;
    use std::time::Instant;

    pub(crate) use loom::sync::{MutexGuard as Guard, atomic};

    #[derive(Default)]
    pub(crate) struct Lock<T>(loom::sync::Mutex<T>);

    impl<T> Lock<T> {
        pub fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub fn get_mut(&mut self) -> &mut T {
            self.0.get_mut().unwrap()
        }

        pub fn lock(&self) -> Guard<'_, T> {
            self.0.lock().unwrap()
        }
    }

    /// Time stands still, since loom must be able to repeat a run.
    pub(crate) fn now() -> Instant {
        static FROZEN: LazyLock<Instant> = LazyLock::new(Instant::now);
        *FROZEN
    }
}
