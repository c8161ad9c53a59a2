//! What the flow's task does next.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::record::NodeId;

#[derive(Clone, Copy)]
pub(super) enum Work {
    Step(NodeId),
    /// A merge offers what it can take to the input that has waited longest.
    Serve(NodeId),
    RunHooks(NodeId),
}

#[derive(Default)]
pub(super) struct Ready {
    /// Nodes that have just been fed go first, and the latest of them first, so that a batch
    /// travels as far as it can before the next sets out.
    fed: SmallVec<[NodeId; 4]>,
    /// Then hooks. By then a failure has shut all that it can shut at once.
    hooks: SmallVec<[NodeId; 2]>,
    /// Everything else takes turns, which is what makes a flow fair.
    in_turn: VecDeque<Work>,
}

impl Ready {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.in_turn.is_empty() && self.fed.is_empty() && self.hooks.is_empty()
    }

    #[inline]
    pub fn push_fed(&mut self, node: NodeId) {
        self.fed.push(node);
    }

    pub fn push_hooks(&mut self, node: NodeId) {
        self.hooks.push(node);
    }

    #[inline]
    pub fn push(&mut self, work: Work) {
        self.in_turn.push_back(work);
    }

    /// A mark for `reverse_since`.
    pub fn mark(&self) -> usize {
        self.in_turn.len()
    }

    pub fn reverse_since(&mut self, mark: usize) {
        let (mut first, mut end) = (mark, self.in_turn.len());
        while first + 1 < end {
            end -= 1;
            self.in_turn.swap(first, end);
            first += 1;
        }
    }

    /// All that a flow which has not started may do.
    pub fn pop_hooks(&mut self) -> Option<Work> {
        self.hooks.pop().map(Work::RunHooks)
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Work> {
        self.fed
            .pop()
            .map(Work::Step)
            .or_else(|| self.pop_hooks())
            .or_else(|| self.in_turn.pop_front())
    }

    pub fn shrink_to_fit(&mut self) {
        self.fed.shrink_to_fit();
        self.in_turn.shrink_to_fit();
    }
}
