//! One node, used without a topology.

use super::plumbing::Plumbing;
use crate::cache::Reading;
use crate::node::policy::{Policy, decide};
use crate::node::{Built, Placing};
use crate::scheduler::{Defaults, Kind};
use crate::source::Source;
use crate::{Inlet, Outlet, Recipience};

impl<In: Send + 'static, Out: Send + 'static> Recipience<In, Out> {
    /// Gives the node's two ends, for use without a topology.
    ///
    /// With only sync converts there is no task and no runtime: the listener runs them as it reads.
    /// An async, blocking, timed, parallel or `through` step, or a budget, needs a task, which ends with
    /// the stream or when the outlet is dropped.
    ///
    /// # Panics
    ///
    /// If it needs a task and is called outside a tokio runtime.
    #[track_caller]
    pub fn split(self) -> (Inlet<In>, Outlet<Out>) {
        if self.settings.needs_task() {
            let plumbing = Plumbing::new();
            let (inlet, wire) = plumbing.inlet(self);
            let outlet = wire.outlet();
            plumbing.start_valid();
            return (inlet, outlet);
        }
        let policy = decide(&self.settings, Kind::Relay, None, Defaults::default());
        // There is no flow to leave the hooks to.
        let policy = Policy { reading: Reading::across_tasks(policy.bound, None), ..policy };
        let Built { cache, feed, .. } =
            self.build(&Placing { flow: None, is_late: false, scope: None, policy });
        let outlet = Outlet::new(feed, cache.record()).listening_on(cache.clone(), true);
        (Inlet::new(cache, None), outlet)
    }
}

impl<T: Send + 'static> Source<T> {
    /// Gives the source's items as a stream, for use without a topology. A task reads a little
    /// ahead of the listener, and ends with the source or when the outlet is dropped.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    #[track_caller]
    pub fn into_outlet(self) -> Outlet<T> {
        let plumbing = Plumbing::new();
        let outlet = plumbing.source(self).outlet();
        plumbing.start_valid();
        outlet
    }
}
