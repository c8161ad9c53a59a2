//! How a route's function says where an item goes.

use std::fmt;
use std::marker::PhantomData;

use super::port::{CATCH, Port, PortId};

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
    pub(super) ports: &'a mut [Port],
    pub(super) loaded: &'a mut Vec<PortId>,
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
        let items = port.and_then(|port| port.typed.items().downcast_mut::<Vec<U>>());
        let items = items.expect("this arm belongs to another route");
        if items.is_empty() {
            self.loaded.push(arm.port);
        }
        items.push(item);
    }

    #[inline]
    pub(super) fn again(&mut self) -> Choice<'_> {
        Choice { route: self.route, ports: self.ports, loaded: self.loaded }
    }
}

impl fmt::Debug for Choice<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Choice").finish_non_exhaustive()
    }
}
