//! Checks the `apply` of `#[recipience]`, and what follows it. Only rustc knows what an operator
//! gives, so each later check reads that from the type of the steps.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::Deref;

use super::annotated::{Unmet, unbuilt};
use super::convert::{Accepts, Checked, IntoOutput, Steps};
use super::state::{AcceptsState, accepts_state};
use crate::op::Operator;
use crate::{BoxError, Recipience};

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an operator that takes `{In}`",
    label = "is fed `{In}`",
    note = "the first operator is fed the node's input, which you set with `input = Type`; each later one, what the one before it gives",
    note = "`apply` takes a value that implements `op::Operator`, such as `op::fold(…)`; a function goes in `convert`, and a node is wired by `plumbing!`"
)]
pub trait Applies<In, Out> {
    fn apply<Raw: Send + 'static>(self, node: Recipience<Raw, In>) -> Recipience<Raw, Out>;
}

impl<In: Send + 'static, O: Operator<In>> Applies<In, O::Out> for O {
    fn apply<Raw: Send + 'static>(self, node: Recipience<Raw, In>) -> Recipience<Raw, O::Out> {
        node.apply(self)
    }
}

pub fn apply<Raw: Send + 'static, In, Out, O: Applies<In, Out>>(
    node: Recipience<Raw, In>,
    operator: O,
) -> WithOperator<Raw, Out> {
    WithOperator(operator.apply(node))
}

/// Results that are not `Send` have been reported by [`apply`]. A call of `node` then falls through to
/// [`Refused`], which leaves their type unknown to the checks that follow.
#[derive(Debug)]
pub struct WithOperator<Raw, Out>(Recipience<Raw, Out>);

impl<Raw, Out: Send> WithOperator<Raw, Out> {
    pub fn node(self) -> Recipience<Raw, Out> {
        self.0
    }
}

impl<Raw, Out> Deref for WithOperator<Raw, Out> {
    type Target = Refused;

    fn deref(&self) -> &Refused {
        &Refused
    }
}

#[derive(Debug)]
pub struct Refused;

impl Refused {
    pub fn node<Raw, Unknown>(&self) -> Recipience<Raw, Unknown> {
        unbuilt()
    }
}

/// One argument for both, which an error can underline as a whole.
pub fn after<Raw, In, T>(steps: Steps<Raw, In>, next: T) -> (Steps<Raw, In>, T) {
    (steps, next)
}

#[diagnostic::on_unimplemented(
    message = "this convert cannot be called with `{In}`, which the steps before it give, and at most the meta",
    label = "must take `({In})` or `({In}, &Meta)`",
    note = "the convert takes what the last operator gives; if the node itself should take another type, set `input = Type`"
)]
pub trait AcceptsResults<In, Parameters, R, Convert> {
    fn check(self) -> Convert;
}

#[diagnostic::do_not_recommend]
impl<In, Parameters, R, F: Accepts<In, Parameters, R>> AcceptsResults<In, Parameters, R, F> for F {
    fn check(self) -> F {
        self
    }
}

/// Never applies. rustc would infer the result from a single impl even if its bound failed.
#[diagnostic::do_not_recommend]
impl<In, F: Unmet> AcceptsResults<In, (), (), ()> for F {
    fn check(self) {}
}

pub fn accepts_results<Raw, In, Parameters, R, F, Convert>(pair: (Steps<Raw, In>, F)) -> Convert
where
    F: AcceptsResults<In, Parameters, R, Convert>,
{
    pair.1.check()
}

#[diagnostic::on_unimplemented(
    message = "this convert cannot be called with `{In}`, which the steps before it give, and the state `{State}`",
    label = "must take `{In}` and the state",
    note = "a sync convert takes `({In}, &mut {State})`, and an async or blocking one `({In}, {State})`",
    note = "the convert takes what the last operator gives; if the node itself should take another type, set `input = Type`"
)]
pub trait AcceptsResultsAndState<In, State, Form, R>: AcceptsState<In, State, Form, R> {}

#[diagnostic::do_not_recommend]
impl<In, State, Form, R, F> AcceptsResultsAndState<In, State, Form, R> for F where
    F: AcceptsState<In, State, Form, R>
{
}

pub fn accepts_results_and_state<State, Raw, In, Form, R, F>(
    _: PhantomData<*const State>,
    (_, convert): (Steps<Raw, In>, F),
) -> Checked<In, R, Form>
where
    F: AcceptsResultsAndState<In, State, Form, R>,
{
    accepts_state(convert)
}

/// A function for each list of parameters, whose bound lets rustc infer a closure's first.
macro_rules! closures {
    ($($name:ident$(<$second:ident>)?: ($($parameter:ty),+);)+) => {$(
        pub fn $name<Raw, In, $($second,)? R, F>(_: Steps<Raw, In>, closure: F) -> F
        where
            F: Fn($($parameter),+) -> R,
        {
            closure
        }
    )+};
}

closures! {
    closure_of_item: (In);
    closure_with_value<Second>: (In, Second);
    closure_with_reference<Second>: (In, &Second);
    closure_with_mutable<Second>: (In, &mut Second);
}

#[diagnostic::on_unimplemented(
    message = "the last step gives `{Self}`, but the node emits `{Out}`",
    label = "nothing turns `{Self}` into `{Out}`",
    note = "add `convert = f`, or implement `From<{Self}>` or `TryFrom<{Self}>` with an error that is `Into<Box<dyn Error + Send + Sync>>`"
)]
pub trait Becomes<Out>: IntoOutput<Out> {}

#[diagnostic::do_not_recommend]
impl<In: IntoOutput<Out>, Out> Becomes<Out> for In {}

/// Stands for the convert that was left out.
pub fn conversion<Out, Raw, In: Becomes<Out>>(
    _: (Steps<Raw, In>, PhantomData<*const Out>),
) -> fn(In) -> Result<Out, BoxError> {
    In::into_output
}

/// Steps that give the annotated type need no convert after them.
pub fn convert_if_needed<Raw, In, Out>(
    convert: fn(In) -> Result<Out, BoxError>,
    steps: Steps<Raw, In>,
) -> Recipience<Raw, Out>
where
    Raw: Send + 'static,
    In: Send + 'static,
    Out: Send + 'static,
{
    match (&steps as &dyn Any).downcast_ref::<Steps<Raw, Out>>() {
        Some(steps) => steps(Recipience::new()),
        None => steps(Recipience::new()).try_convert(convert),
    }
}

#[diagnostic::on_unimplemented(
    message = "`ordered_by` takes its key from the input, `{Raw}`, but the convert gets `{Self}`",
    label = "needs the convert to take `{Raw}`",
    note = "put the operator in a node of its own, before this one"
)]
pub trait StillInput<Raw> {}

#[diagnostic::do_not_recommend]
impl<Raw> StillInput<Raw> for Raw {}

/// Never applies. With a single impl, rustc would infer what a failed operator gives.
#[diagnostic::do_not_recommend]
impl<Raw: Unmet> StillInput<Raw> for PhantomData<Raw> {}

pub fn keeps_the_input<Raw, In: StillInput<Raw>>(_: Steps<Raw, In>) {}
