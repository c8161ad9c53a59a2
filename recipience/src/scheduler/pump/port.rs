//! An output that gets only some of a node's items: an arm of a route, or its caught errors.

use std::any::Any;

use super::fan::{Fan, Outflow};

/// Which of a node's outputs an edge starts from. The arms of a route follow these two.
pub(crate) type PortId = u32;

pub(crate) const MAIN: PortId = 0;
pub(crate) const CATCH: PortId = 1;

pub(super) struct Port {
    /// Of its edges among the node's branches.
    pub positions: Vec<u32>,
    pub typed: Box<dyn AnyItems>,
    /// How many items waited at the last look.
    pub seen: usize,
}

impl Port {
    pub fn of<U: Send + 'static>() -> Self {
        Self { positions: Vec::new(), typed: Box::new((Vec::<U>::new(), Fan::default())), seen: 0 }
    }

    pub fn has_grown(&mut self) -> bool {
        std::mem::replace(&mut self.seen, self.typed.waiting()) < self.seen
    }
}

/// A port's waiting items, and the caches that they are for.
pub(super) trait AnyItems: Send {
    fn attach(&mut self, outflow: Outflow);

    fn swap_remove(&mut self, index: usize);

    fn waiting(&self) -> usize;

    /// Hands on the first `count`.
    fn flush(&mut self, count: usize);

    /// The `Vec` of the items.
    fn items(&mut self) -> &mut dyn Any;
}

impl<U: Send + 'static> AnyItems for (Vec<U>, Fan<U>) {
    fn attach(&mut self, outflow: Outflow) {
        self.1.attach(outflow);
    }

    fn swap_remove(&mut self, index: usize) {
        self.1.branches.swap_remove(index);
    }

    fn waiting(&self) -> usize {
        self.0.len()
    }

    fn flush(&mut self, count: usize) {
        // After a panic, they are all lost.
        let mut items = std::mem::take(&mut self.0);
        let mut staying = items.split_off(count);
        self.1.hand_out(&mut items);
        items.append(&mut staying);
        self.0 = items;
    }

    fn items(&mut self) -> &mut dyn Any {
        &mut self.0
    }
}
