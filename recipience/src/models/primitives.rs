//! What stands in for the engine's lock, atomics and clock.

use std::sync::LazyLock;
use std::time::Instant;

pub(crate) use loom::sync::{MutexGuard as Guard, atomic};

pub(crate) static FROZEN: LazyLock<Instant> = LazyLock::new(Instant::now);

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
