//! What a node may be wired to. The third parameter of [`Recipience`](crate::Recipience).
//!
//! You meet these in compiler messages and in generic code. Elsewhere, write `Recipience<In, Out>`,
//! [`Source<T>`](crate::source::Source) or [`Sink<T>`](crate::sink::Sink).

/// A node that takes items and hands items on.
#[derive(Debug)]
pub enum Relay {}

/// A node that is read on demand and takes no items.
#[derive(Debug)]
pub enum Pulled {}

/// A node that ends a branch.
#[derive(Debug)]
pub enum Terminal {}

pub(crate) mod sealed {
    pub trait Role: 'static {
        #[doc(hidden)]
        const IS_PULLED: bool = false;
        #[doc(hidden)]
        const IS_TERMINAL: bool = false;
    }
}

impl sealed::Role for Relay {}

impl sealed::Role for Pulled {
    const IS_PULLED: bool = true;
}

impl sealed::Role for Terminal {
    const IS_TERMINAL: bool = true;
}

/// The roles that can be fed: [`Relay`] and [`Terminal`]. Sealed.
#[diagnostic::on_unimplemented(
    message = "nothing can be wired into a pulled source",
    label = "this source makes its own items",
    note = "put it at the start of a chain, or join it with others by `merge`"
)]
pub trait Takes: sealed::Role {
    /// What [`Wire::pipe`](crate::Wire::pipe) gives: the next wire, or `()` after a sink.
    type Next<'p, T: Send + 'static>;

    /// What [`Hub::fork`](crate::Hub::fork) gives: an outlet, or `()` for a sink.
    type End<T>;

    #[doc(hidden)]
    fn next<T: Send + 'static>(wire: <Relay as Takes>::Next<'_, T>) -> Self::Next<'_, T>;

    #[doc(hidden)]
    fn end<T: Send + 'static>(next: Self::Next<'_, T>) -> Self::End<T>;
}

/// The roles that hand items on: [`Relay`] and [`Pulled`]. Sealed.
#[diagnostic::on_unimplemented(
    message = "nothing can be wired out of a sink",
    label = "this sink ends its branch",
    note = "to go on past a sink, put it in a fork: `a => fork(sink) => pipe(next)`"
)]
pub trait Gives: sealed::Role {}

impl Gives for Relay {}
impl Gives for Pulled {}
