//! The calls that `#[recipience]` makes. Marker types tell the forms of `convert` apart.

use std::marker::PhantomData;

use futures::FutureExt;

use crate::stage::Converted;
use crate::{BoxError, ErrorKind, Meta, Recipience};

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not marked `#[recipience]`, so it makes no node",
    label = "not an annotated type",
    note = "put `#[recipience]` on the type, or make the node in a variable and use that name alone"
)]
pub trait Annotated: Sized {
    type Input;

    fn node() -> Recipience<Self::Input, Self>;
}

pub fn annotated<T: Annotated>() -> Recipience<T::Input, T> {
    T::node()
}

pub mod marker {
    #[derive(Debug)]
    pub enum ItemOnly {}
    #[derive(Debug)]
    pub enum BorrowedMeta {}
    #[derive(Debug)]
    pub enum OwnedMeta {}
    #[derive(Debug)]
    pub enum Bare {}
    #[derive(Debug)]
    pub enum Optional {}
    #[derive(Debug)]
    pub enum Fallible {}
    #[derive(Debug)]
    pub enum FallibleOptional {}
    #[derive(Debug)]
    pub struct Now<Shape>(Shape);
    #[derive(Debug)]
    pub struct Later<Shape>(Shape);
}

use marker::{
    Bare, BorrowedMeta, Fallible, FallibleOptional, ItemOnly, Later, Now, Optional, OwnedMeta,
};

#[diagnostic::on_unimplemented(
    message = "this convert does not take `{In}`, which is the node's input",
    label = "must take `{In}`",
    note = "a node's input is its own type unless you add `input = Type`: a macro cannot see a function's signature",
    note = "a second parameter, if there is one, must be `&Meta`, or `Meta` if the convert is async"
)]
pub trait Accepts<In, Parameters> {
    type Output;

    fn call(&self, item: In, meta: &Meta) -> Self::Output;
}

#[diagnostic::do_not_recommend]
impl<In, R, F: Fn(In) -> R> Accepts<In, ItemOnly> for F {
    type Output = R;

    fn call(&self, item: In, _: &Meta) -> R {
        self(item)
    }
}

#[diagnostic::do_not_recommend]
impl<In, R, F: Fn(In, &Meta) -> R> Accepts<In, BorrowedMeta> for F {
    type Output = R;

    fn call(&self, item: In, meta: &Meta) -> R {
        self(item, meta)
    }
}

#[diagnostic::do_not_recommend]
impl<In, R, F: Fn(In, Meta) -> R> Accepts<In, OwnedMeta> for F {
    type Output = R;

    fn call(&self, item: In, meta: &Meta) -> R {
        self(item, meta.clone())
    }
}

/// A convert whose parameters have been checked, and which returns `R`.
#[derive(Debug)]
pub struct Checked<In, R, F>(F, PhantomData<fn(In) -> R>);

pub fn accepts<In, Parameters, F>(
    convert: F,
) -> Checked<In, F::Output, impl Fn(In, &Meta) -> F::Output>
where
    F: Accepts<In, Parameters>,
{
    Checked(move |item, meta: &Meta| convert.call(item, meta), PhantomData)
}

pub trait Outcome<Out, Shape> {
    fn converted(self) -> Converted<Out>;
}

impl<Out> Outcome<Out, Bare> for Out {
    fn converted(self) -> Converted<Out> {
        Ok(Some(self))
    }
}

impl<Out> Outcome<Out, Optional> for Option<Out> {
    fn converted(self) -> Converted<Out> {
        Ok(self)
    }
}

impl<Out, E: Into<BoxError>> Outcome<Out, Fallible> for Result<Out, E> {
    fn converted(self) -> Converted<Out> {
        self.map(Some).map_err(Into::into)
    }
}

impl<Out, E: Into<BoxError>> Outcome<Out, FallibleOptional> for Result<Option<Out>, E> {
    fn converted(self) -> Converted<Out> {
        self.map_err(Into::into)
    }
}

#[diagnostic::on_unimplemented(
    message = "this convert returns `{Self}`, but the node emits `{Out}`",
    label = "must return `{Out}`",
    note = "the annotated type is what the node emits; what it takes is set by `input = Type`",
    note = "a convert, sync or async, returns `Self`, `Option<Self>`, `Result<Self, E>` or `Result<Option<Self>, E>`, where `E: Into<Box<dyn Error + Send + Sync>>`"
)]
pub trait Returns<Out, Timing> {
    type Timing;
}

#[diagnostic::do_not_recommend]
impl<Out, Shape, R: Outcome<Out, Shape>> Returns<Out, Now<Shape>> for R {
    type Timing = Now<Shape>;
}

#[diagnostic::do_not_recommend]
impl<Out, Shape, R: Future<Output: Outcome<Out, Shape>>> Returns<Out, Later<Shape>> for R {
    type Timing = Later<Shape>;
}

/// A convert whose result has been checked too.
#[derive(Debug)]
pub struct Timed<In, Out, R, F, Timing>(F, PhantomData<(In, Out, R, Timing)>);

pub fn returns<Out, In, R, F, Timing>(convert: Checked<In, R, F>) -> Timed<In, Out, R, F, R::Timing>
where
    R: Returns<Out, Timing>,
{
    Timed(convert.0, PhantomData)
}

pub trait Attach<Out, R> {
    fn attach<In, F>(convert: F) -> Recipience<In, Out>
    where
        In: Send + 'static,
        Out: Send + 'static,
        F: Fn(In, &Meta) -> R + Send + 'static;
}

impl<Out, R, Shape> Attach<Out, R> for Now<Shape>
where
    R: Outcome<Out, Shape> + 'static,
{
    fn attach<In, F>(convert: F) -> Recipience<In, Out>
    where
        In: Send + 'static,
        Out: Send + 'static,
        F: Fn(In, &Meta) -> R + Send + 'static,
    {
        Recipience::new().inline(ErrorKind::Convert, |meta| {
            let meta = meta.clone();
            move |item| convert(item, &meta).converted()
        })
    }
}

impl<Out, R, Shape> Attach<Out, R> for Later<Shape>
where
    R: Future<Output: Outcome<Out, Shape>> + Send + 'static,
{
    fn attach<In, F>(convert: F) -> Recipience<In, Out>
    where
        In: Send + 'static,
        Out: Send + 'static,
        F: Fn(In, &Meta) -> R + Send + 'static,
    {
        Recipience::new().concurrent(ErrorKind::Convert, |meta| {
            let meta = meta.clone();
            move |item| convert(item, &meta).map(|outcome| outcome.converted())
        })
    }
}

pub fn convert<In, Out, R, F, Timing>(convert: Timed<In, Out, R, F, Timing>) -> Recipience<In, Out>
where
    In: Send + 'static,
    Out: Send + 'static,
    F: Fn(In, &Meta) -> R + Send + 'static,
    Timing: Attach<Out, R>,
{
    Timing::attach(convert.0)
}

#[diagnostic::on_unimplemented(
    message = "`blocking` is for a sync convert, and this one is async",
    label = "the convert is async",
    note = "remove `blocking`, or make the convert a plain function"
)]
pub trait NotAsync {
    type Shape;
}

#[diagnostic::do_not_recommend]
impl<Shape> NotAsync for Now<Shape> {
    type Shape = Shape;
}

pub fn blocking<In, Out, R, F, Timing>(convert: Timed<In, Out, R, F, Timing>) -> Recipience<In, Out>
where
    In: Send + 'static,
    Out: Send + 'static,
    F: Fn(In, &Meta) -> R + Send + Sync + 'static,
    Timing: NotAsync,
    R: Outcome<Out, Timing::Shape> + 'static,
{
    let convert = convert.0;
    Recipience::new().blocking(|meta| {
        let meta = meta.clone();
        move |item| convert(item, &meta).converted()
    })
}

#[diagnostic::on_unimplemented(
    message = "this node takes `{In}` and has no `convert`, so `{Self}` must implement `TryFrom<{In}>`",
    label = "nothing turns this into `{Self}`",
    note = "add `convert = f`, or implement `From<{In}>` or `TryFrom<{In}>` with an error that is `Into<Box<dyn Error + Send + Sync>>`"
)]
pub trait FromInput<In>: Sized {
    fn from_input(item: In) -> Result<Self, BoxError>;
}

#[diagnostic::do_not_recommend]
impl<In, Out: TryFrom<In, Error: Into<BoxError>>> FromInput<In> for Out {
    fn from_input(item: In) -> Result<Out, BoxError> {
        Out::try_from(item).map_err(Into::into)
    }
}

pub fn from_input<In, Out: FromInput<In>>() -> fn(In) -> Result<Out, BoxError> {
    Out::from_input
}

pub fn plain<T: Send + 'static>() -> Recipience<T> {
    Recipience::new()
}

#[track_caller]
pub const fn at_least_one(count: usize) -> usize {
    assert!(count > 0, "a capacity or a concurrency must be at least 1");
    count
}

/// Stands for a node whose attribute has an error, in code that will never be built.
pub const fn unbuilt<T>() -> T {
    panic!("the macro reported an error")
}
