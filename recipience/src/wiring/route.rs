//! Sending each item down one of several branches.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use super::board::Board;
use super::draft::Origin;
use super::wire::Wire;
use crate::{Arm, Choice};

/// A `match` whose arms are wires, while it is being wired by hand. Get one from [`Wire::route`].
///
/// Items move, so they need not be `Clone`, and each arm has its own type. An item waits only for
/// room in its own branch, and those behind it wait too. A branch that fails ends the route: its
/// siblings get what they were handed, and then that error. Items for a branch whose listener has
/// left count as dropped.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{Plumbing, source};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let plumbing = Plumbing::new();
/// let mut route = plumbing.source(source::iter(["1", "two", ""])).route();
/// let (to_numbers, numbers) = route.arm::<u8>("a number");
/// let (to_words, words) = route.arm::<&str>("a word");
/// route.by(move |text, choice| match text.parse() {
///     Ok(number) => choice.to(to_numbers, number),
///     Err(_) if text.is_empty() => {}
///     Err(_) => choice.to(to_words, text),
/// });
/// let (numbers, words) = (numbers.outlet(), words.outlet());
/// plumbing.start()?;
///
/// assert_eq!(numbers.try_collect::<Vec<_>>().await?, [1]);
/// assert_eq!(words.try_collect::<Vec<_>>().await?, ["two"]);
/// # Ok(()) }
/// ```
#[must_use = "a route needs `by` to say where each item goes"]
pub struct Route<'p, T> {
    board: &'p Board,
    origin: Origin,
    item: PhantomData<fn(T) -> T>,
}

impl<'p, T: Send + 'static> Wire<'p, T> {
    /// Ends the wire in a [`Route`]. It is part of the node that the wire comes from, unless that
    /// feeds others too or the wire is a merge: then it is a node of its own, called `route`.
    pub fn route(self) -> Route<'p, T> {
        let (board, origin) = self.alone_at_a_node("route");
        board.begin_route(&origin);
        Route { board, origin, item: PhantomData }
    }
}

impl<'p, T: Send + 'static> Route<'p, T> {
    /// Adds an arm. Gives what to choose it by, and the wire from it. Diagrams show `label`.
    pub fn arm<U: Send + 'static>(
        &mut self,
        label: impl Into<Cow<'static, str>>,
    ) -> (Arm<U>, Wire<'p, U>) {
        let origin = self.board.add_arm::<U>(&self.origin, label.into());
        (Arm::new(origin.record.key(), origin.port), Wire::new(self.board, origin))
    }

    /// Says where each item goes. `choose` runs in the flow's task, so it must be quick.
    pub fn by(self, choose: impl FnMut(T, Choice<'_>) + Send + 'static) {
        self.board.end_route(&self.origin, choose);
    }
}

impl<T> fmt::Debug for Route<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Route").field("from", &self.origin.record.meta.name()).finish()
    }
}
