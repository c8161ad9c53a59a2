//! The calls for `feed_back`.

use std::marker::PhantomData;

use super::topology::Edge;
use crate::{Loop, Recipience, Wire};

pub fn looped<In: Send + 'static, Out: Send + 'static>(
    node: Recipience<In, Out>,
) -> (Recipience<In, Out>, Loop<In>) {
    node.looped()
}

pub fn input_of_loop<In>(_: &Loop<In>) -> PhantomData<In> {
    PhantomData
}

#[diagnostic::on_unimplemented(
    message = "this node takes `{In}`, but `{Fed}` is fed back to it",
    label = "takes `{In}`",
    note = "put a node that converts `{Fed}` to `{In}` before the `feed_back`, or make the item in an arm: `route(item => feed_back(node(…)))`"
)]
pub trait FeedsBack<Fed, In> {
    fn feed_back(wire: Wire<'_, Fed>, to: &Loop<In>);
}

#[diagnostic::do_not_recommend]
impl<T: Send + 'static> FeedsBack<T, T> for Edge {
    fn feed_back(wire: Wire<'_, T>, to: &Loop<T>) {
        wire.feed_back(to);
    }
}

pub fn feed_back<Fed, In, E: FeedsBack<Fed, In>>(parts: (E, Wire<'_, Fed>, &Loop<In>)) {
    E::feed_back(parts.1, parts.2);
}
