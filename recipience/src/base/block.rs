//! Waiting on a plain thread.

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};

use tokio::sync::oneshot;

use super::sync::Lock;

/// Polls until there is a result.
///
/// # Panics
///
/// If it has to wait and is called from async code.
#[track_caller]
pub(crate) fn block_until<R>(mut poll: impl FnMut(&Waker) -> Poll<R>) -> R {
    loop {
        // Unlike parking the thread, tokio's receiver knows when it would block a runtime.
        let (sender, woken) = oneshot::channel();
        let waker = Waker::from(Arc::new(Unblock(Lock::new(Some(sender)))));
        if let Poll::Ready(result) = poll(&waker) {
            return result;
        }
        let _ = woken.blocking_recv();
    }
}

struct Unblock(Lock<Option<oneshot::Sender<()>>>);

impl Wake for Unblock {
    fn wake(self: Arc<Self>) {
        let _dropping_it_wakes = self.0.lock().take();
    }
}
