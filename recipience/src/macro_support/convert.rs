//! Checks the `convert` of `#[recipience]` and adds it to a node. Marker types tell its forms apart.

use std::marker::PhantomData;

use futures::FutureExt;

use crate::stage::Converted;
use crate::stage::inline::Partial;
use crate::{BoxError, ErrorKind, Meta, Recipience};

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
    message = "this convert cannot be called with `{In}`, the node's input, and at most the meta",
    label = "must take `({In})` or `({In}, &Meta)`",
    note = "a node's input is its own type unless you add `input = Type`: a macro cannot see a function's signature",
    note = "a second parameter is the meta (`&Meta`, or `Meta` if async); for any other, add `state = Type`"
)]
pub trait Accepts<In, Parameters, R> {
    fn call(&self, item: In, meta: &Meta) -> R;
}

#[diagnostic::do_not_recommend]
impl<In, R, F: Fn(In) -> R> Accepts<In, ItemOnly, R> for F {
    fn call(&self, item: In, _: &Meta) -> R {
        self(item)
    }
}

#[diagnostic::do_not_recommend]
impl<In, R, F: Fn(In, &Meta) -> R> Accepts<In, BorrowedMeta, R> for F {
    fn call(&self, item: In, meta: &Meta) -> R {
        self(item, meta)
    }
}

#[diagnostic::do_not_recommend]
impl<In, R, F: Fn(In, Meta) -> R> Accepts<In, OwnedMeta, R> for F {
    fn call(&self, item: In, meta: &Meta) -> R {
        self(item, meta.clone())
    }
}

/// A convert whose parameters have been checked, and which returns `R`.
#[derive(Debug)]
pub struct Checked<In, R, F>(pub(super) F, pub(super) PhantomData<fn(In) -> R>);

pub fn accepts<In, Parameters, R, F>(convert: F) -> Checked<In, R, impl Fn(In, &Meta) -> R>
where
    F: Accepts<In, Parameters, R>,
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
pub trait Returns<Out, Timing> {}

#[diagnostic::do_not_recommend]
impl<Out, Shape, R: Outcome<Out, Shape>> Returns<Out, Now<Shape>> for R {}

#[diagnostic::do_not_recommend]
impl<Out, Shape, R: Future<Output: Outcome<Out, Shape>>> Returns<Out, Later<Shape>> for R {}

/// A convert whose result has been checked too.
#[derive(Debug)]
pub struct Timed<In, Out, R, F, Timing>(pub(super) F, pub(super) PhantomData<(In, Out, R, Timing)>);

pub fn returns<Out, In, R, F, Timing>(convert: Checked<In, R, F>) -> Timed<In, Out, R, F, Timing>
where
    R: Returns<Out, Timing>,
{
    Timed(convert.0, PhantomData)
}

pub trait Attach<Out, R> {
    fn attach<Raw, In, F>(node: Recipience<Raw, In>, convert: F) -> Recipience<Raw, Out>
    where
        Raw: Send + 'static,
        In: Send + 'static,
        Out: Send + 'static,
        F: FnMut(In, &Meta) -> R + Send + 'static;
}

impl<Out, R, Shape> Attach<Out, R> for Now<Shape>
where
    R: Outcome<Out, Shape> + 'static,
{
    fn attach<Raw, In, F>(node: Recipience<Raw, In>, mut convert: F) -> Recipience<Raw, Out>
    where
        Raw: Send + 'static,
        In: Send + 'static,
        Out: Send + 'static,
        F: FnMut(In, &Meta) -> R + Send + 'static,
    {
        node.add_inline(ErrorKind::Convert, |meta| {
            let meta = meta.clone();
            Partial(move |item| convert(item, &meta).converted())
        })
    }
}

impl<Out, R, Shape> Attach<Out, R> for Later<Shape>
where
    R: Future<Output: Outcome<Out, Shape>> + Send + 'static,
{
    fn attach<Raw, In, F>(node: Recipience<Raw, In>, mut convert: F) -> Recipience<Raw, Out>
    where
        Raw: Send + 'static,
        In: Send + 'static,
        Out: Send + 'static,
        F: FnMut(In, &Meta) -> R + Send + 'static,
    {
        node.add_concurrent(ErrorKind::Convert, |meta| {
            let meta = meta.clone();
            move |item| convert(item, &meta).map(|outcome| outcome.converted())
        })
    }
}

/// Adds the steps that come before the convert.
pub type Steps<Raw, In> = fn(Recipience<Raw>) -> Recipience<Raw, In>;

pub fn convert<Raw, In, Out, R, F, Timing>(
    convert: Timed<In, Out, R, F, Timing>,
    steps: Steps<Raw, In>,
) -> Recipience<Raw, Out>
where
    Raw: Send + 'static,
    In: Send + 'static,
    Out: Send + 'static,
    F: FnMut(In, &Meta) -> R + Send + 'static,
    Timing: Attach<Out, R>,
{
    Timing::attach(steps(Recipience::new()), convert.0)
}

#[diagnostic::on_unimplemented(
    message = "`blocking` is for a sync convert, and this one is async",
    label = "the convert is async",
    note = "remove `blocking`, or make the convert a plain function"
)]
pub trait NotAsync<Out, R> {
    fn converted(returned: R) -> Converted<Out>;
}

#[diagnostic::do_not_recommend]
impl<Out, R: Outcome<Out, Shape>, Shape> NotAsync<Out, R> for Now<Shape> {
    fn converted(returned: R) -> Converted<Out> {
        returned.converted()
    }
}

pub fn blocking<Raw, In, Out, R, F, Timing>(
    convert: Timed<In, Out, R, F, Timing>,
    steps: Steps<Raw, In>,
) -> Recipience<Raw, Out>
where
    Raw: Send + 'static,
    In: Send + 'static,
    Out: Send + 'static,
    F: Fn(In, &Meta) -> R + Send + Sync + 'static,
    Timing: NotAsync<Out, R>,
{
    let convert = convert.0;
    steps(Recipience::new()).add_blocking(|meta| {
        let meta = meta.clone();
        move |item| Timing::converted(convert(item, &meta))
    })
}

#[diagnostic::on_unimplemented(
    message = "this node takes `{Self}` and has no `convert`, so `{Out}` must implement `TryFrom<{Self}>`",
    label = "nothing turns this into `{Out}`",
    note = "add `convert = f`, or implement `From<{Self}>` or `TryFrom<{Self}>` with an error that is `Into<Box<dyn Error + Send + Sync>>`"
)]
pub trait IntoOutput<Out> {
    fn into_output(self) -> Result<Out, BoxError>;
}

#[diagnostic::do_not_recommend]
impl<In, Out: TryFrom<In, Error: Into<BoxError>>> IntoOutput<Out> for In {
    fn into_output(self) -> Result<Out, BoxError> {
        Out::try_from(self).map_err(Into::into)
    }
}

pub fn try_from<In: IntoOutput<Out>, Out>(
    _: PhantomData<*const In>,
) -> fn(In) -> Result<Out, BoxError> {
    In::into_output
}
