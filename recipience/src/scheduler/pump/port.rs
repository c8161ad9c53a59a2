//! The outputs that get only some of a node's items: the arms of a route, and its caught errors.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::fan::{Copier, Outflow, hand_out};
use crate::cache::Cache;

/// Which of a node's outputs an edge starts from. The arms of a route follow these two.
pub(crate) type PortId = u32;

pub(crate) const MAIN: PortId = 0;
pub(crate) const CATCH: PortId = 1;

/// One port's part in one delivery.
#[derive(Clone, Copy)]
pub(crate) struct PortTurn {
    pub room: usize,
    /// It leads to the same node as another port, so what that delivers takes from its room.
    pub shares_room: bool,
    pub delivered: usize,
    /// Something is left that had no room, and nothing may pass it.
    pub is_jammed: bool,
}

pub(super) trait AnyPort: Send {
    fn attach(&mut self, outflow: Outflow);

    /// By the address of its cache.
    fn detach(&mut self, branch: usize);

    fn has_branches(&self) -> bool;

    fn waiting(&self) -> usize;

    /// Hands on up to `room` items, and says how many.
    fn flush(&mut self, room: usize) -> usize;

    fn clear(&mut self);

    /// The `Vec` of its waiting items.
    fn items(&mut self) -> &mut dyn Any;
}

pub(super) struct Port<U> {
    items: Vec<U>,
    branches: Vec<Arc<Cache<U>>>,
    copier: Copier<U>,
}

impl<U: Send + 'static> Port<U> {
    pub fn boxed() -> Box<dyn AnyPort> {
        Box::new(Self { items: Vec::new(), branches: Vec::new(), copier: Copier::default() })
    }
}

impl<U: Send + 'static> AnyPort for Port<U> {
    fn attach(&mut self, outflow: Outflow) {
        let (into, copy) = outflow.typed();
        self.copier.copy = self.copier.copy.or(copy);
        self.branches.push(into);
    }

    fn detach(&mut self, branch: usize) {
        self.branches.retain(|cache| Arc::as_ptr(cache).addr() != branch);
    }

    fn has_branches(&self) -> bool {
        !self.branches.is_empty()
    }

    fn waiting(&self) -> usize {
        self.items.len()
    }

    fn flush(&mut self, room: usize) -> usize {
        let count = self.items.len().min(room);
        if count > 0 {
            let last = (count < self.items.len()).then(|| self.items.split_off(count));
            hand_out(&mut self.items, self.branches.iter(), Some(&mut self.copier));
            self.items.extend(last.into_iter().flatten());
        }
        count
    }

    fn clear(&mut self) {
        self.items.clear();
    }

    fn items(&mut self) -> &mut dyn Any {
        &mut self.items
    }
}

/// One way out of a [`Route`](crate::Route), which takes items of type `U`.
pub struct Arm<U> {
    /// The address of the route's record.
    route: usize,
    port: PortId,
    item: PhantomData<fn(U)>,
}

impl<U> Arm<U> {
    pub(crate) fn new(route: usize, port: PortId) -> Self {
        Self { route, port, item: PhantomData }
    }
}

impl<U> Clone for Arm<U> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<U> Copy for Arm<U> {}

impl<U> fmt::Debug for Arm<U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Arm").finish_non_exhaustive()
    }
}

/// Where one item of a [`Route`](crate::Route) goes. If it is not used, the item counts as skipped.
pub struct Choice<'a> {
    pub(super) route: usize,
    pub(super) ports: &'a mut [Box<dyn AnyPort>],
}

impl Choice<'_> {
    /// Sends `item` down `arm`.
    ///
    /// # Panics
    ///
    /// If the arm belongs to another route. Like any panic in a node, that is the flow's error.
    #[inline]
    pub fn to<U: 'static>(self, arm: Arm<U>, item: U) {
        let port =
            self.ports.get_mut((arm.port - CATCH) as usize).filter(|_| arm.route == self.route);
        let items = port.and_then(|port| port.items().downcast_mut::<Vec<U>>());
        items.expect("this arm belongs to another route").push(item);
    }
}

impl fmt::Debug for Choice<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Choice").finish_non_exhaustive()
    }
}
