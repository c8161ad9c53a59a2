//! What `plumbing!` gives for the nodes that have no end to pipe to or listen on.

use std::fmt;
use std::sync::Arc;

use super::hub::Hub;
use super::site::Site;
use super::wire::Wire;
use crate::Meta;
use crate::record::Record;

/// A pulled source, or a node in the middle of a [`plumbing!`](crate::plumbing). Its items go to
/// its branches, so it has nothing to listen on. Holding or dropping it changes nothing.
pub struct Junction<T> {
    site: Site<T>,
}

impl<T> Junction<T> {
    pub(crate) fn at(wire: &Wire<'_, T>) -> Self
    where
        T: Send + 'static,
    {
        Self { site: wire.site() }
    }

    /// A handle to add forks to this node while the flow runs.
    pub fn hub(&self) -> Hub<T>
    where
        T: Clone,
    {
        Hub::at(self.site.clone())
    }

    /// How many items this node has discarded, whether by policy, failure, abort or departure.
    pub fn dropped(&self) -> u64 {
        self.site.record.dropped()
    }

    /// The node's meta.
    pub fn meta(&self) -> &Meta {
        &self.site.record.meta
    }
}

impl<T> fmt::Debug for Junction<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Junction").field("meta", self.meta()).finish()
    }
}

/// A sink in a [`plumbing!`](crate::plumbing). Its result is part of the flow's. Holding or
/// dropping it changes nothing.
pub struct SinkEnd {
    record: Arc<Record>,
}

impl SinkEnd {
    pub(crate) fn at(record: &Arc<Record>) -> Self {
        Self { record: Arc::clone(record) }
    }

    /// How many items this sink has discarded, whether by policy, failure or abort.
    pub fn dropped(&self) -> u64 {
        self.record.dropped()
    }

    /// The sink's meta.
    pub fn meta(&self) -> &Meta {
        &self.record.meta
    }
}

impl fmt::Debug for SinkEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SinkEnd").field("meta", self.meta()).finish()
    }
}
