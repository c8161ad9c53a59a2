//! Whose code runs on this thread, so that a `send` that has to wait can say which node it holds up.

use std::cell::Cell;
use std::collections::btree_map::Entry;
use std::future::poll_fn;
use std::num::NonZeroUsize;
use std::pin::Pin;

use crate::record::Record;

thread_local! {
    static CURRENT: Cell<Caller> = const { Cell::new(Caller(None)) };
}

/// A node, by its record's key, or code outside any flow.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Caller(Option<NonZeroUsize>);

impl Caller {
    #[inline]
    pub fn of(node: &Record) -> Self {
        Self(NonZeroUsize::new(node.key()))
    }

    pub fn current() -> Self {
        CURRENT.get()
    }

    #[inline]
    pub fn run<R>(self, code: impl FnOnce() -> R) -> R {
        let _outer = Restore(CURRENT.replace(self));
        code()
    }

    pub async fn drive<F: Future + ?Sized>(self, mut code: Pin<&mut F>) -> F::Output {
        poll_fn(|cx| self.run(|| code.as_mut().poll(cx))).await
    }

    pub fn begin_waiting_for(self, full: &Record) {
        let Some(key) = self.0 else { return };
        *full.extras().waits.senders.lock().entry(key.get()).or_default() += 1;
    }

    pub fn stop_waiting_for(self, full: &Record) {
        let Some(key) = self.0 else { return };
        if let Entry::Occupied(mut sends) = full.extras().waits.senders.lock().entry(key.get()) {
            *sends.get_mut() -= 1;
            if *sends.get() == 0 {
                sends.remove();
            }
        }
    }
}

struct Restore(Caller);

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}
