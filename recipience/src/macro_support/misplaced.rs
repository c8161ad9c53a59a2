//! Methods that get tried where they do not belong: the key `blocking` on a node, and a node's settings
//! on an operator. Nothing implements their bounds: they exist to say what to call instead.

use crate::Recipience;
use crate::op::{Batch, Debounce, Fold, PerKey, RateLimit, Ready, WindowFold};

#[diagnostic::on_unimplemented(
    message = "`blocking` is a key of `#[recipience]`, not a method",
    label = "choose the blocking form of the step instead",
    note = "for a sink, use `sink::each_blocking(f)`; for a convert, `convert_blocking(f)`"
)]
pub trait HasBlockingSwitch<Unknown> {}

impl<In, Out, Role> Recipience<In, Out, Role> {
    #[doc(hidden)]
    pub fn blocking<U>(self) -> Self
    where
        Self: HasBlockingSwitch<U>,
    {
        self
    }
}

#[diagnostic::on_unimplemented(
    message = "this is a setting of a node, and `{Self}` is an operator",
    label = "only a node has this method",
    note = "make a node of the operator first: `Recipience::new().apply(operator)`"
)]
pub trait HasSettings<Unknown> {}

macro_rules! refuse_settings {
    ($([$($generics:tt)*] $operator:ty;)+) => {$(
        impl<$($generics)*> $operator {
            refuse_settings!(capacity, overflow, read_ahead, name);
        }
    )+};
    ($($setting:ident),+) => {$(
        #[doc(hidden)]
        pub fn $setting<U>(self, _: impl Sized) -> Self
        where
            Self: HasSettings<U>,
        {
            self
        }
    )+};
}

refuse_settings! {
    [T] Batch<T>;
    [T] Debounce<T>;
    [T, Total, F] Fold<T, Total, F>;
    [T, K, F, O] PerKey<T, K, F, O>;
    [] RateLimit;
    [T] Ready<T>;
    [T, K, Total, W, S, A, C] WindowFold<T, K, Total, W, S, A, C>;
}
