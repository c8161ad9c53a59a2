//! What the functions of `flat_map` and its like must give. As traits of our own, so that a mistake
//! gets a message with the mend.

use futures::{Stream, StreamExt};

use crate::BoxError;

/// Anything that is `IntoIterator`, with items and an iterator that are `Send`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an iterator or a collection that can go to another thread",
    label = "its function must give one",
    note = "for a stream, use `flat_map_stream`, which takes a stream of `Result`s",
    note = "for an async function, use `convert_async` and then `flat_map(|results| results)`"
)]
pub trait Iterable {
    type Item: Send + 'static;
    type Iter: Iterator<Item = Self::Item> + Send + 'static;

    fn iterate(self) -> Self::Iter;
}

#[diagnostic::do_not_recommend]
impl<I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>> Iterable for I {
    type Item = I::Item;
    type Iter = I::IntoIter;

    #[inline]
    fn iterate(self) -> Self::Iter {
        self.into_iter()
    }
}

/// Any stream of `Result`s that is `Send`, with an error that can be boxed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a stream of `Result`s that can go to another thread",
    label = "its function must give such a stream",
    note = "for a stream that cannot fail, add `.map(Ok::<_, std::convert::Infallible>)`",
    note = "for a future, use `futures::stream::once(future)`; for an iterator, use `flat_map`"
)]
pub trait Results: 'static {
    type Ok: Send + 'static;

    fn with_boxed_errors(self) -> impl Stream<Item = Result<Self::Ok, BoxError>> + Send + 'static;
}

#[diagnostic::do_not_recommend]
impl<S: Stream<Item: AnyResult> + Send + 'static> Results for S {
    type Ok = <S::Item as AnyResult>::Ok;

    fn with_boxed_errors(self) -> impl Stream<Item = Result<Self::Ok, BoxError>> + Send + 'static {
        self.map(AnyResult::with_boxed_error)
    }
}

pub trait AnyResult: 'static {
    type Ok: Send + 'static;

    fn with_boxed_error(self) -> Result<Self::Ok, BoxError>;
}

impl<T: Send + 'static, E: Into<BoxError> + 'static> AnyResult for Result<T, E> {
    type Ok = T;

    fn with_boxed_error(self) -> Result<T, BoxError> {
        self.map_err(Into::into)
    }
}
