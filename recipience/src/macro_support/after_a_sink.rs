//! Says what to do instead of adding a step to a sink. Nothing implements the bound of these methods.
//!
//! rustc shows no message of ours for a method whose `impl` does not apply, but it goes on to what the
//! receiver dereferences to. Methods on `Sink` itself would make the path `Recipience::take` ambiguous.

use std::ops::Deref;

use crate::sink::Sink;

#[diagnostic::on_unimplemented(
    message = "a sink hands nothing on, so no step can follow it",
    label = "only a node that hands items on has this method",
    note = "to batch, limit or change what a sink gets, do that in a node before it: \
            `rows => pipe(batches = Recipience::new().batch(100, wait)) => pipe(sink)`"
)]
pub trait HandsItemsOn<Unknown> {}

#[derive(Debug)]
pub struct AfterASink;

#[doc(hidden)]
impl<T> Deref for Sink<T> {
    type Target = AfterASink;

    fn deref(&self) -> &AfterASink {
        &AfterASink
    }
}

macro_rules! refuse_steps {
    ($($step:ident($($argument:tt),*))+) => {
        impl AfterASink {$(
            #[doc(hidden)]
            pub fn $step<U>(&self $(, $argument: impl Sized)*) -> Sink<U>
            where
                Self: HandsItemsOn<U>,
            {
                unreachable!("nothing implements the bound")
            }
        )+}
    };
}

refuse_steps! {
    apply(_) batch(_, _) debounce(_) rate_limit(_, _) take(_) fold(_, _)
    flat_map(_) flat_map_stream(_) switch_map(_) through(_)
    convert(_) convert_async(_) convert_blocking(_)
    try_convert(_) try_convert_async(_) try_convert_blocking(_)
    filter(_) filter_map(_) inspect(_)
}
