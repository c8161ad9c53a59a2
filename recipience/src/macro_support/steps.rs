//! The calls for `route`, `catch`, `via` and `hub`.

use std::marker::PhantomData;

use crate::role::Relay;
use crate::{Arm, Choice, Error, Hub, Route, Wire};

pub fn route<T: Send + 'static>(wire: Wire<'_, T>) -> Route<'_, T> {
    wire.route()
}

pub fn arm<'p, T: Send + 'static, U: Send + 'static>(
    route: &mut Route<'p, T>,
    label: &'static str,
    _: PhantomData<U>,
) -> (Arm<U>, Wire<'p, U>) {
    route.arm(label)
}

pub fn route_by<T, F>(route: Route<'_, T>, choose: F)
where
    T: Send + 'static,
    F: FnMut(T, Choice<'_>) + Send + 'static,
{
    route.by(choose);
}

#[inline]
pub fn hand<U: Send + 'static>(choice: Choice<'_>, arm: Arm<U>, item: U) {
    choice.to(arm, item);
}

pub fn catch<'p, T: Send + 'static>(wire: &Wire<'p, T>) -> Wire<'p, Error> {
    wire.catch()
}

/// It carries its own call, so that no later bound repeats the error of [`sub_graph`].
#[derive(Debug)]
pub struct SubGraph<'p, F, In, Out> {
    function: F,
    call: fn(F, Wire<'p, In>) -> Wire<'p, Out>,
}

/// Its bound lets rustc infer a closure's parameter.
pub fn sub_graph_closure<'p, In, Out, F>(function: F) -> SubGraph<'p, F, In, Out>
where
    F: FnOnce(Wire<'p, In>) -> Wire<'p, Out>,
{
    SubGraph { function, call: |function, wire| function(wire) }
}

#[diagnostic::on_unimplemented(
    message = "`via` takes a function from `Wire<In>` to `Wire<Out>`, not `{Self}`",
    label = "this is no such function",
    note = "write it as `fn name(wire: Wire<'_, In>) -> Wire<'_, Out>`; a single node or an operator goes in `pipe(…)`"
)]
pub trait WiresUp<Checked> {
    fn check(self) -> Checked;
}

#[diagnostic::do_not_recommend]
impl<'p, In, Out, F> WiresUp<SubGraph<'p, F, In, Out>> for F
where
    F: FnOnce(Wire<'p, In>) -> Wire<'p, Out>,
{
    fn check(self) -> SubGraph<'p, F, In, Out> {
        sub_graph_closure(self)
    }
}

pub fn sub_graph<F: WiresUp<Checked>, Checked>(function: F) -> Checked {
    function.check()
}

pub fn input_of_sub_graph<F, In, Out>(_: &SubGraph<'_, F, In, Out>) -> PhantomData<In> {
    PhantomData
}

pub fn via<'p, F, In: Send + 'static, Out: Send + 'static>(
    wire: Wire<'p, In>,
    SubGraph { function, call }: SubGraph<'p, F, In, Out>,
    name: &'static str,
) -> (PhantomData<Relay>, Wire<'p, Out>) {
    (PhantomData, wire.via(name, |wire| call(function, wire)))
}

#[diagnostic::on_unimplemented(
    message = "a hub can feed many, so `{Self}` must be `Clone`",
    label = "each fork gets its own `{Self}`",
    note = "add `#[derive(Clone)]` to the type, or have the node emit `Arc<{Self}>`"
)]
pub trait HubItem: Sized {
    fn hub(wire: Wire<'_, Self>) -> Hub<Self>;
}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + 'static> HubItem for T {
    fn hub(wire: Wire<'_, T>) -> Hub<T> {
        wire.hub()
    }
}

pub fn hub<T: HubItem>(wire: Wire<'_, T>) -> Hub<T> {
    T::hub(wire)
}
