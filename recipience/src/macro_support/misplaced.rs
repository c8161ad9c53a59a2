//! `blocking` is a key of the attribute, and so gets tried as a method. Nothing implements this
//! one's bound: it exists to say what to call instead.

use crate::Recipience;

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
