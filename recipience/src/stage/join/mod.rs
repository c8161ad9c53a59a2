//! A join is three nodes: one for each input, and a merge of those two that only hands pairs on. So its
//! edges carry demand, endings and marks like any others, and the scheduler knows nothing of it.
//!
//! The two input nodes have one stage each, and those share a *pairing*, which makes the pairs.

mod input;
mod latest;
mod newest;
mod with_latest;
mod zip;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Context;

pub(crate) use self::input::Input;
pub(crate) use self::latest::Latest;
pub(crate) use self::with_latest::WithLatest;
pub(crate) use self::zip::Zip;
use super::{Feed, Stage};
use crate::cache::Status;
use crate::ledger::Tracing;
use crate::record::Record;

/// The input whose node takes a step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Which {
    First,
    Second,
}

pub(crate) trait Pairing<A, B>: Send + 'static {
    /// As `Stage::pull`.
    fn pull(
        &mut self,
        which: Which,
        inputs: (&mut Input<A>, &mut Input<B>),
        out: &mut Vec<(A, B)>,
        max: usize,
    ) -> Status;
}

struct Shared<A, B, P> {
    first: Input<A>,
    second: Input<B>,
    pairing: P,
}

struct Half<A, B, P> {
    which: Which,
    /// Both halves run in the flow's task, so nobody waits for this.
    shared: Arc<Mutex<Shared<A, B, P>>>,
}

pub(crate) fn halves<A, B>(
    first: Input<A>,
    second: Input<B>,
    pairing: impl Pairing<A, B>,
) -> [Feed<(A, B)>; 2]
where
    A: Send + 'static,
    B: Send + 'static,
{
    let shared = Arc::new(Mutex::new(Shared { first, second, pairing }));
    [Which::First, Which::Second]
        .map(|which| Feed::stage(Half { which, shared: Arc::clone(&shared) }))
}

impl<A, B, P> Half<A, B, P> {
    fn shared(&self) -> MutexGuard<'_, Shared<A, B, P>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<A: Send, B: Send, P: Pairing<A, B>> Stage<(A, B)> for Half<A, B, P> {
    fn pull(
        &mut self,
        _: &mut Context<'_>,
        out: &mut Vec<(A, B)>,
        max: usize,
        _: &Record,
    ) -> Status {
        let Shared { first, second, pairing } = &mut *self.shared();
        let status = pairing.pull(self.which, (first, second), out, max);
        first.trail.iter_mut().chain(&mut second.trail).for_each(|trail| trail.publish());
        match self.which {
            Which::First => first.end_in_turn(status, second),
            Which::Second => second.end_in_turn(status, first),
        }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        let Shared { first, second, .. } = &mut *self.shared();
        match self.which {
            Which::First => first.trace(tracing),
            Which::Second => second.trace(tracing),
        }
        if let (Some(first), Some(second)) = (&first.trail, &second.trail) {
            second.link_to_results_of(first);
        }
    }
}

impl<A, B, P> Drop for Half<A, B, P> {
    fn drop(&mut self) {
        let Shared { first, second, .. } = &mut *self.shared();
        match self.which {
            Which::First => first.close(second),
            Which::Second => second.close(first),
        }
    }
}
