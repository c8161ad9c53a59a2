//! A node that edges may feed back to.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::builder::Recipience;
use crate::cache::{Bound, Cache, Reader, Reading};
use crate::stage::Feed;
use crate::stage::looping::Returning;

/// The way back to a node, for [`Wire::feed_back`](crate::Wire::feed_back). Get one from
/// [`Recipience::looped`].
pub struct Loop<T>(Arc<OnceLock<Arc<Cache<T>>>>);

impl<In: Send + 'static, Out: 'static> Recipience<In, Out> {
    /// Lets wires below this node [`feed_back`](crate::Wire::feed_back) to it, when you wire by hand.
    ///
    /// # Panics
    ///
    /// If it was called on this node before. Clone the [`Loop`] instead.
    #[track_caller]
    pub fn looped(mut self) -> (Self, Loop<In>) {
        assert!(!self.settings.is_looped, "this node is `looped` already; clone its `Loop`");
        self.settings.is_looped = true;
        let back = Loop(Arc::default());
        let slot = Arc::clone(&back.0);
        let node = self.first(move |upstream, setup| {
            let reading = Reading::across_tasks(Bound::NONE, None).leaving_hooks_to_the_flow();
            let returns = Reader::open(Bound::NONE, reading, &setup.record);
            setup
                .returns
                .set(Some(Arc::clone(slot.get_or_init(|| Arc::clone(returns.cache()))) as _));
            Feed::stage(Returning::new(upstream, returns))
        });
        (node, back)
    }
}

impl<T> Loop<T> {
    /// `None` until the node is wired.
    pub(crate) fn cache(&self) -> Option<&Arc<Cache<T>>> {
        self.0.get()
    }
}

impl<T> Clone for Loop<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> fmt::Debug for Loop<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loop").finish_non_exhaustive()
    }
}
