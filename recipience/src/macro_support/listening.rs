//! Methods that exist only to turn "no method named `each`" into an explanation. Nothing implements
//! their bounds, so they can never be called. Each is hidden on its own, since an editor does not look
//! at the impl for that.

use std::future::{Pending, pending};

use crate::{Error, Inlet, Junction, SinkEnd};

#[diagnostic::on_unimplemented(
    message = "this node feeds others, so listening on it would take the flow away from the plumbing",
    label = "it has no outlet",
    note = "add a fork and listen on that: `node => fork(listener)`, with `let listener = Recipience::new();`",
    note = "if this is the inlet of `split()`, listen on the outlet that came with it"
)]
pub trait InletListener<Unknown> {}

#[diagnostic::on_unimplemented(
    message = "this node feeds others, so listening on it would take the flow away from the plumbing",
    label = "it has no outlet",
    note = "add a fork and listen on that: `node => fork(listener)`, with `let listener = Recipience::new();`"
)]
pub trait JunctionListener<Unknown> {}

#[diagnostic::on_unimplemented(
    message = "this node is a sink, so listening on it would take the flow away from the plumbing",
    label = "it has no outlet",
    note = "add a fork beside the sink and listen on that: `node => fork(sink, listener)`",
    note = "to wait until the sink has finished, await `flow`"
)]
pub trait SinkListener<Unknown> {}

macro_rules! refuse_listening {
    (impl$(<$own:ident>)? for $end:ty, by $refusal:ident, with item $item:ident $(as $free:ident)?) => {
        impl$(<$own>)? $end {
            #[doc(hidden)]
            pub fn each<U, R $(, $free)?>(&self, _: impl FnMut($item) -> R) -> Pending<Result<(), Error>>
            where
                Self: $refusal<U>,
            {
                pending()
            }

            #[doc(hidden)]
            pub fn each_async<U, F $(, $free)?>(&self, _: impl FnMut($item) -> F) -> Pending<Result<(), Error>>
            where
                Self: $refusal<U>,
            {
                pending()
            }

            #[doc(hidden)]
            pub fn next<U $(, $free)?>(&self) -> Pending<Option<Result<$item, Error>>>
            where
                Self: $refusal<U>,
            {
                pending()
            }

            #[doc(hidden)]
            pub fn try_next<U $(, $free)?>(&self) -> Pending<Result<Option<$item>, Error>>
            where
                Self: $refusal<U>,
            {
                pending()
            }

            #[doc(hidden)]
            pub fn recv_many<U, Any>(&self, _: &mut Vec<Any>, _: usize) -> Pending<Result<usize, Error>>
            where
                Self: $refusal<U>,
            {
                pending()
            }
        }
    };
}

refuse_listening!(impl<T> for Inlet<T>, by InletListener, with item Item as Item);
refuse_listening!(impl<T> for Junction<T>, by JunctionListener, with item T);
refuse_listening!(impl for SinkEnd, by SinkListener, with item Item as Item);
