//! What a sink's or a listener's closure may return.

use crate::BoxError;

/// `()` or `Result<(), E>`: what the closure of [`sink::each`](crate::sink::each),
/// [`Outlet::each`](crate::Outlet::each) or their async twins gives. Sealed.
#[diagnostic::on_unimplemented(
    message = "a sink or a listener must return `()` or `Result<(), E>`, not `{Self}`",
    note = "end the closure with `;` to discard its value"
)]
pub trait SinkResult: Sealed {}

pub trait Sealed {
    #[doc(hidden)]
    fn into_result(self) -> Result<(), BoxError>;
}

impl SinkResult for () {}

impl Sealed for () {
    fn into_result(self) -> Result<(), BoxError> {
        Ok(())
    }
}

impl<E: Into<BoxError>> SinkResult for Result<(), E> {}

impl<E: Into<BoxError>> Sealed for Result<(), E> {
    fn into_result(self) -> Result<(), BoxError> {
        self.map_err(Into::into)
    }
}

/// Names `!` on stable Rust, for a closure like `|_| todo!()`.
type Never = <fn() -> ! as Function>::Output;

pub trait Function {
    type Output;
}

impl<R> Function for fn() -> R {
    type Output = R;
}

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl SinkResult for Never {}

impl Sealed for Never {
    fn into_result(self) -> Result<(), BoxError> {
        self
    }
}
