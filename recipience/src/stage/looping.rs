//! The two ends of a `feed_back` edge. What goes back waits in a cache of its own, which has no bound.

use std::sync::Arc;
use std::task::Context;

use super::{Feed, Stage};
use crate::ErrorKind;
use crate::base::error::Ending;
use crate::cache::{Cache, Reader, Status};
use crate::ledger::{Fault, Tracing, Trail};
use crate::record::Record;

pub(crate) const BELOW_AN_ACK: &str = "an `ack` or a receipt stands above this loop, which cannot say \
    when an item is done; put it below the loop, or carry a lease in the item";

/// The first stage of a node that is fed back to. What has come back goes first, so that a loop takes
/// in no more than it finishes.
pub(crate) struct Returning<T> {
    upstream: Feed<T>,
    returns: Feed<T>,
    cache: Arc<Cache<T>>,
    trail: Option<Box<Trail>>,
}

impl<T> Returning<T> {
    pub fn new(upstream: Feed<T>, returns: Reader<T>) -> Self {
        let cache = Arc::clone(returns.cache());
        Self { upstream, returns: Feed::Cache(returns), cache, trail: None }
    }
}

impl<T: Send> Stage<T> for Returning<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let before = out.len();
        let inner = self.returns.pull(cx, out, max, record);
        let returned = out.len() - before;
        let outer = match &inner {
            Status::End(Err(_)) => inner.clone(),
            _ => self.upstream.pull(cx, out, max - returned, record),
        };
        if let Some(trail) = &mut self.trail {
            trail.results += returned as u64;
            trail.pass(out.len() - before - returned);
            trail.publish();
        }
        match (inner, outer) {
            (Status::End(inner), Status::End(outer)) => Status::End(outer.and(inner)),
            (_, Status::End(Err(_))) => {
                self.cache.end_with(Ending::Done);
                Status::More
            }
            (Status::More, _) | (_, Status::More) => Status::More,
            _ => Status::Pending,
        }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let error = self.cache.record().label(ErrorKind::Wiring, BELOW_AN_ACK);
        self.trail.insert(tracing.trail_in_order(0)).lose(0, Fault::Untraceable, error);
    }
}

/// The one stage of the sink that stands for the edge.
pub(crate) struct FeedBack<T> {
    upstream: Feed<T>,
    /// Empty between pulls.
    arrivals: Vec<T>,
    to: Arc<Cache<T>>,
    trail: Option<Box<Trail>>,
}

impl<T> FeedBack<T> {
    pub fn new(upstream: Feed<T>, to: Arc<Cache<T>>) -> Self {
        Self { upstream, arrivals: Vec::new(), to, trail: None }
    }
}

impl<T: Send> Stage<()> for FeedBack<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        let status = self.upstream.pull(cx, &mut self.arrivals, max, record);
        let count = self.arrivals.len();
        out.resize(out.len() + count, ());
        if count > 0 {
            self.to.push_batch(&mut self.arrivals);
        }
        if let Some(trail) = &mut self.trail {
            trail.skip(count);
            trail.publish();
        }
        if let Status::End(Err(error)) = &status {
            self.to.end_with(Ending::Failed(error.clone()));
        }
        status
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        self.trail = Some(tracing.trail_in_order(0));
    }
}
