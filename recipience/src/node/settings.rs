//! What the builder methods have said about a node.

use std::any::Any;
use std::num::NonZeroUsize;

use smallvec::SmallVec;
use sync_wrapper::SyncWrapper;

use crate::Overflow;
use crate::base::meta::Pair;
use crate::op::Shape;

/// What one of a node's stages is, as far as that bears on its policy.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Sync,
    Async,
    Blocking,
    /// The operator that follows reads `concurrency` streams.
    Streams,
    /// It hands its input to the user's code as an outlet.
    Lending,
    /// A source's budget.
    Budget,
    Operator(Shape),
}

impl Step {
    /// Any number, so perhaps without end.
    pub fn makes_items(self) -> bool {
        matches!(self, Self::Lending | Self::Operator(Shape::Expands | Shape::Switches))
    }

    pub fn makes_calls(self) -> bool {
        matches!(self, Self::Async | Self::Blocking | Self::Streams)
    }
}

/// One use of `concurrency`.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub calls: usize,
    steps_before: usize,
}

pub(crate) struct Settings {
    pub meta: Vec<Pair>,
    pub name_in_plumbing: Option<&'static str>,
    pub capacity: Option<NonZeroUsize>,
    pub overflow: Option<Overflow>,
    pub read_ahead: Option<NonZeroUsize>,
    pub limits: SmallVec<[Limit; 1]>,
    pub is_ordered: bool,
    /// In the order that an item passes them.
    pub steps: SmallVec<[Step; 8]>,
    /// A `Box<dyn Keys<In>>`.
    pub keys: Option<SyncWrapper<Box<dyn Any + Send>>>,
    /// Of what is piped in: the limit, and a `Weigh<In>`.
    pub budget: Option<Box<(usize, Box<dyn Any + Send + Sync>)>>,
    /// Some edge may feed back to it.
    pub is_looped: bool,
    /// Neither a drain nor a dropped inlet may pass for its ending.
    pub must_be_whole: bool,
    pub is_isolated: bool,
    pub is_parallel: bool,
}

impl Default for Settings {
    #[inline]
    fn default() -> Self {
        Self {
            meta: Vec::new(),
            name_in_plumbing: None,
            capacity: None,
            overflow: None,
            read_ahead: None,
            limits: SmallVec::new(),
            is_ordered: true,
            steps: SmallVec::new(),
            keys: None,
            budget: None,
            is_looped: false,
            must_be_whole: false,
            is_isolated: false,
            is_parallel: false,
        }
    }
}

impl Settings {
    /// Gives its position among the steps.
    pub fn add_step(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    pub fn add_limit(&mut self, calls: usize) {
        let steps_before = self.steps.len();
        self.limits.retain(|earlier| earlier.steps_before < steps_before);
        self.limits.push(Limit { calls, steps_before });
    }

    /// The positions of the async and blocking steps.
    pub fn calling_steps(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.steps.len()).filter(|&step| self.steps[step].makes_calls())
    }

    /// How many calls the async or blocking step at this position runs at once.
    pub fn limit_of(&self, step: usize) -> usize {
        let (Some(first), Some(last)) = (self.limits.first(), self.limits.last()) else { return 1 };
        let mut limits = self.limits.iter();
        let own = if self.calling_steps().next_back() == Some(step) {
            None
        } else if self.calling_steps().all(|other| first.steps_before <= other) {
            limits.rfind(|limit| limit.steps_before <= step)
        } else {
            limits.find(|limit| limit.steps_before > step)
        };
        own.unwrap_or(last).calls
    }

    /// Whether some step does work that must go on while the listener is busy.
    pub fn needs_task(&self) -> bool {
        use Shape::{Expands, Folds, Passes};
        let runs_in_a_listener =
            |step: &Step| matches!(step, Step::Sync | Step::Operator(Passes | Expands | Folds));
        self.is_parallel
            || self.is_looped
            || self.budget.is_some()
            || !self.steps.iter().all(runs_in_a_listener)
    }
}

#[track_caller]
pub(crate) fn checked_capacity(items: usize) -> NonZeroUsize {
    NonZeroUsize::new(items).expect("`capacity` must be at least 1")
}

#[track_caller]
pub(crate) fn checked_read_ahead(items: usize) -> NonZeroUsize {
    NonZeroUsize::new(items).expect("`read_ahead` must be at least 1")
}
