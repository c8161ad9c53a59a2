//! A handle on an inlet that does not hold its stream open.

use std::fmt;
use std::sync::Arc;

use super::waiting::until_ended;
use super::{Flow, Inlet};
use crate::cache::Cache;

/// An [`Inlet`] that does not hold its stream open. Get one from [`Inlet::downgrade`].
///
/// ```
/// # #[tokio::main] async fn main() {
/// let (inlet, _outlet) = recipience::Recipience::<u8>::new().split();
/// let weak = inlet.downgrade();
/// assert!(weak.upgrade().is_some());
///
/// drop(inlet);
/// weak.closed().await;
/// assert!(weak.upgrade().is_none());
/// # }
/// ```
pub struct WeakInlet<T> {
    pub(super) cache: Arc<Cache<T>>,
    pub(super) flow: Flow,
}

impl<T> Inlet<T> {
    /// A handle that can wait for the stream to close, or become an inlet again while it is open,
    /// but does not keep it open.
    #[must_use = "it gives a new handle, and this inlet still holds the stream open"]
    pub fn downgrade(&self) -> WeakInlet<T> {
        WeakInlet { cache: Arc::clone(&self.cache), flow: self.flow.clone() }
    }
}

impl<T> WeakInlet<T> {
    /// An inlet, unless the stream has closed.
    #[must_use = "the inlet holds the stream open only until it is dropped"]
    pub fn upgrade(&self) -> Option<Inlet<T>> {
        self.cache
            .try_add_inlet()
            .then(|| Inlet::uncounted(Arc::clone(&self.cache), self.flow.clone(), false))
    }

    /// As [`Inlet::closed`].
    ///
    /// # Cancel safety
    ///
    /// Safe to cancel.
    pub async fn closed(&self) {
        until_ended(&self.cache).await;
    }
}

impl<T> Clone for WeakInlet<T> {
    fn clone(&self) -> Self {
        Self { cache: Arc::clone(&self.cache), flow: self.flow.clone() }
    }
}

impl<T> fmt::Debug for WeakInlet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakInlet").field("meta", &self.cache.record().meta).finish()
    }
}
