//! Binds the `state` of `#[recipience]` to its convert, which then looks like one without.

use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use super::convert::marker::Later;
use super::convert::{Checked, Timed};
use crate::Meta;

/// A convert that takes `&mut State`.
#[derive(Debug)]
pub struct Borrowing<F>(F);

/// A convert that takes a clone of the state.
#[derive(Debug)]
pub struct Cloning<F>(F);

#[diagnostic::on_unimplemented(
    message = "this convert cannot be called with `{In}`, the node's input, and the state `{State}`",
    label = "must take the input and the state",
    note = "a sync convert takes `({In}, &mut {State})`, and an async or blocking one `({In}, {State})`",
    note = "a node's input is its own type unless you add `input = Type`: a macro cannot see a function's signature"
)]
pub trait AcceptsState<In, State, Form, R> {
    fn form(self) -> Form;
}

#[diagnostic::do_not_recommend]
impl<In, State, R, F: Fn(In, &mut State) -> R> AcceptsState<In, State, Borrowing<F>, R> for F {
    fn form(self) -> Borrowing<F> {
        Borrowing(self)
    }
}

#[diagnostic::do_not_recommend]
impl<In, State, R, F: Fn(In, State) -> R> AcceptsState<In, State, Cloning<F>, R> for F {
    fn form(self) -> Cloning<F> {
        Cloning(self)
    }
}

pub fn accepts_state<In, State, Form, R, F>(convert: F) -> Checked<In, R, Form>
where
    F: AcceptsState<In, State, Form, R>,
{
    Checked(convert.form(), PhantomData)
}

#[diagnostic::on_unimplemented(
    message = "an async or blocking convert gets a clone of the state, so `{Self}` must be `Clone`",
    label = "each call gets its own `{Self}`",
    note = "use `state = Arc<{Self}>`, with a `Mutex` inside if the calls change it"
)]
pub trait ClonedState {
    fn for_a_call(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<State: Clone> ClonedState for State {
    fn for_a_call(&self) -> Self {
        self.clone()
    }
}

#[diagnostic::on_unimplemented(
    message = "this convert is sync, so it takes its state as `&mut {State}`",
    label = "takes `{State}`",
    note = "only an async or a `blocking` convert gets a clone"
)]
pub trait Owns<In, State, R, Timing> {
    fn call(&self, item: In, state: &mut State) -> R;
}

impl<In, State, R, Timing, F> Owns<In, State, R, Timing> for Borrowing<F>
where
    F: Fn(In, &mut State) -> R,
{
    fn call(&self, item: In, state: &mut State) -> R {
        self.0(item, state)
    }
}

impl<In, State, R, Shape, F> Owns<In, State, R, Later<Shape>> for Cloning<F>
where
    State: ClonedState,
    F: Fn(In, State) -> R,
{
    fn call(&self, item: In, state: &mut State) -> R {
        self.0(item, state.for_a_call())
    }
}

pub fn owning<In, Out, R, Form, Timing, State>(
    mut state: State,
    Timed(convert, _): Timed<In, Out, R, Form, Timing>,
) -> Timed<In, Out, R, impl FnMut(In, &Meta) -> R, Timing>
where
    Form: Owns<In, State, R, Timing>,
{
    Timed(move |item, _: &Meta| convert.call(item, &mut state), PhantomData)
}

#[diagnostic::on_unimplemented(
    message = "blocking calls can overlap, so each takes a clone of the state: `{State}`",
    label = "takes `&mut {State}`",
    note = "to change the state, put it in an `Arc<Mutex<…>>`; `sink::each_blocking` needs no lock"
)]
pub trait Shares<In, State, R> {
    fn call(&self, item: In, state: &Mutex<State>) -> R;
}

impl<In, State: ClonedState, R, F: Fn(In, State) -> R> Shares<In, State, R> for Cloning<F> {
    fn call(&self, item: In, state: &Mutex<State>) -> R {
        let state = state.lock().unwrap_or_else(PoisonError::into_inner).for_a_call();
        self.0(item, state)
    }
}

/// Not an opaque type, whose `Sync` would repeat an error in the bounds of [`sharing`].
type Shared<In, R> = Box<dyn Fn(In, &Meta) -> R + Send + Sync>;

/// The lock spares the state from being `Sync`.
pub fn sharing<In, Out, R, Form, Timing, State: Send + 'static>(
    state: State,
    Timed(convert, _): Timed<In, Out, R, Form, Timing>,
) -> Timed<In, Out, R, Shared<In, R>, Timing>
where
    Form: Shares<In, State, R> + Send + Sync + 'static,
{
    let state = Mutex::new(state);
    Timed(Box::new(move |item, _: &Meta| convert.call(item, &state)), PhantomData)
}
