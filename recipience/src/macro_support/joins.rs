//! The calls for `zip`, `latest` and `with_latest`.

use crate::Wire;

#[diagnostic::on_unimplemented(
    message = "this join puts the newest `{Self}` in many pairs, so it must be `Clone`",
    label = "each pair gets its own `{Self}`",
    note = "add `#[derive(Clone)]` to the type, or have the node emit `Arc<{Self}>`",
    note = "`zip` needs no `Clone`, and `with_latest` needs it only for its second node"
)]
pub trait Repeatable: Clone + Send + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + 'static> Repeatable for T {}

pub fn zip<'p, A: Send + 'static, B: Send + 'static>(
    first: Wire<'p, A>,
    second: Wire<'p, B>,
) -> Wire<'p, (A, B)> {
    first.zip(second)
}

pub fn latest<'p, A: Repeatable, B: Repeatable>(
    first: Wire<'p, A>,
    second: Wire<'p, B>,
) -> Wire<'p, (A, B)> {
    first.latest(second)
}

pub fn with_latest<'p, A: Send + 'static, B: Repeatable>(
    first: Wire<'p, A>,
    second: Wire<'p, B>,
) -> Wire<'p, (A, B)> {
    first.with_latest(second)
}
