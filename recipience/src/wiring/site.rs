//! A running node, as a place to add forks.

use std::marker::PhantomData;
use std::sync::Arc;

use super::board::Board;
use super::draft::Origin;
use crate::node::policy::Pacing;
use crate::record::Record;
use crate::scheduler::{Defaults, Shared};

/// All that the board of a later fork must know of the node.
pub(super) struct Site<T> {
    pub shared: Arc<Shared>,
    pub defaults: Defaults,
    pub record: Arc<Record>,
    pub pacing: Pacing,
    item: PhantomData<fn(T) -> T>,
}

impl<T> Site<T> {
    pub fn at(board: &Board, origin: &Origin) -> Self {
        Self {
            shared: Arc::clone(&board.shared),
            defaults: board.defaults,
            record: Arc::clone(&origin.record),
            pacing: origin.pacing,
            item: PhantomData,
        }
    }
}

impl<T> Clone for Site<T> {
    fn clone(&self) -> Self {
        Self { shared: Arc::clone(&self.shared), record: Arc::clone(&self.record), ..*self }
    }
}
