//! The trait that built-in operators and users' own share.

use std::task::Context;

use super::{Emitter, Hold, Items};
use crate::BoxError;

/// A step that takes items of type `In`, and emits results when it sees fit.
///
/// Only [`on_item`](Self::on_item) must be written. The engine counts the items, turns a panic into
/// the node's error, runs the timer and pushes back on the input. The methods run in the flow's task,
/// one at a time, so they must be quick.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::op::{Emitter, Flush, Hold, Operator};
/// use recipience::{BoxError, source};
///
/// /// Hands on items in pairs, and an odd one alone at the end.
/// struct Pairs<T>(Option<(T, Hold)>);
///
/// impl<T: Send + 'static> Operator<T> for Pairs<T> {
///     type Out = (T, Option<T>);
///
///     fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
///         match self.0.take() {
///             None => self.0 = Some((item, hold)),
///             Some((first, mut both)) => {
///                 both.join(hold);
///                 out.emit((first, Some(item)));
///                 out.release(both);
///             }
///         }
///         Ok(())
///     }
///
///     fn on_flush(&mut self, _: Flush, out: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
///         if let Some((odd, hold)) = self.0.take() {
///             out.emit((odd, None));
///             out.release(hold);
///         }
///         Ok(())
///     }
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let pairs = source::iter(1..=3).apply(Pairs(None)).into_outlet();
/// assert_eq!(pairs.try_collect::<Vec<_>>().await?, [(1, Some(2)), (3, None)]);
/// # Ok(()) }
/// ```
#[allow(unused_variables, reason = "the names are for the docs, and for an editor to copy")]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an operator that takes `{In}`",
    label = "is fed `{In}`",
    note = "convert the items first, or implement `Operator<{In}>` for it",
    note = "a node is no operator: wire it with `pipe`; and a function goes in `convert`"
)]
pub trait Operator<In>: Send + 'static {
    /// What it emits.
    type Out: Send + 'static;

    /// Takes one item, with the [`Hold`] that stands for it.
    ///
    /// # Errors
    ///
    /// An error is this item's, like a convert's: it goes to the node's `catch`, or else ends the
    /// input, as [`Flush::Failed`]. Do not give the item's hold back then.
    fn on_item(
        &mut self,
        item: In,
        hold: Hold,
        out: &mut Emitter<Self::Out>,
    ) -> Result<(), BoxError>;

    /// The time that was set by [`Emitter::wake_in`] has come. Behind a slow consumer this call waits
    /// until there is room for a result, or until an item has made one anyway. An item that waits at
    /// the node comes first.
    ///
    /// # Errors
    ///
    /// An error ends the node.
    fn on_timer(&mut self, out: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
        Ok(())
    }

    /// It is time to emit what the operator keeps. An abort, a panic in the operator, or the
    /// loss of its last listener drops it without this call.
    ///
    /// The input's ending cancels the timer. If this sets it again, the operator goes on until it has
    /// none, so a timer that repeats must be left alone here. Items that it then still holds count as
    /// dropped, with a [warning](crate::Stats::warnings).
    ///
    /// # Errors
    ///
    /// An error ends the node.
    fn on_flush(&mut self, why: Flush, out: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
        Ok(())
    }

    /// Comes once, before all else, whether or not an item ever does.
    ///
    /// # Errors
    ///
    /// An error ends the node.
    fn on_start(&mut self, out: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
        Ok(())
    }

    /// What it does to a stream, which decides how many of its results may wait below its node. It is
    /// asked once, when the operator is added to a node.
    fn shape(&self) -> Shape {
        Shape::Gathers
    }

    /// The most items that it takes now, given the [`room`](Emitter::room) for results. With 0 it
    /// gets none until its timer or more room changes that.
    ///
    /// The default is an item for each result that fits, and one when none does. Whatever this says,
    /// no more are read while a result waits for room.
    fn credit(&self, room: usize) -> usize {
        room.max(1)
    }

    /// Takes the items that were read together, to save work that `on_item` would do for each. It
    /// must take at least one, and those that it leaves come again.
    ///
    /// # Errors
    ///
    /// An error is that of one item which it took, as for [`on_item`](Self::on_item).
    #[inline]
    fn on_items(
        &mut self,
        items: &mut Items<In>,
        out: &mut Emitter<Self::Out>,
    ) -> Result<(), BoxError> {
        for (item, hold) in items {
            self.on_item(item, hold, out)?;
            if out.is_finished() || self.has_more() {
                break;
            }
        }
        Ok(())
    }

    /// Whether it has results left to make. While it has, it gets no item, and
    /// [`on_room`](Self::on_room) is called instead. So its results may be endless.
    fn has_more(&self) -> bool {
        false
    }

    /// Emits up to [`room`](Emitter::room) more results, which is at least 1. The timer waits
    /// meanwhile. But if this emits nothing while the timer is set, the next call is `on_timer`.
    ///
    /// # Errors
    ///
    /// An error ends the node.
    fn on_room(&mut self, out: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
        Ok(())
    }

    /// Whether it has futures or streams under way. While it has, [`on_poll`](Self::on_poll) is called,
    /// and it gets items as its [`credit`](Self::credit) says. The node's ending waits for it, and so does
    /// a flush for the items that it holds, unless its shape is [`Switches`](Shape::Switches).
    fn is_busy(&self) -> bool {
        false
    }

    /// Polls what it has under way, and emits up to [`room`](Emitter::room) results, which may be none.
    /// The next call comes when `cx` is woken, after any other call, or when there is room again. Items
    /// that wait at the node come first.
    ///
    /// # Errors
    ///
    /// An error is an item's, whose hold it may keep or drop. It goes to the node's `catch`, or else
    /// ends the node.
    fn on_poll(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Emitter<Self::Out>,
    ) -> Result<(), BoxError> {
        Ok(())
    }
}

/// Why [`Operator::on_flush`] is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flush {
    /// A [`flush`](crate::Flow::flush) or a full [`budget`](crate::Recipience::budget) waits for what the
    /// operator keeps, and the input goes on. It may emit that early, or go on keeping it.
    Asked,
    /// The input has ended, and was whole.
    Done,
    /// The input has ended well, but a [drain](crate::Flow::drain) somewhere above cut it short.
    Drained,
    /// The input has ended in an error, which follows the results. That includes a drain of a stream
    /// that [must be whole](crate::Recipience::require_done), such as `source::lines`.
    Failed,
}

/// What an operator does to a stream. See [`Operator::shape`].
///
/// An operator that gathers, groups, paces or switches runs in a task. The others may be run by the listener of a
/// [`split`](crate::Recipience::split) node, so their timers are only as prompt as that is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// It makes results of several items, as `batch` does. Only one result waits below its node, and
    /// meanwhile it reads on to fill the next.
    Gathers,
    /// It gathers, and has many results at a time, as `window` has one for each key. Up to 64 wait below
    /// its node, and meanwhile it reads on.
    Groups,
    /// It hands items on at times of its choosing, as `rate_limit` does. Only one waits below its node.
    Paces,
    /// It hands each item on at once or not at all, and keeps nothing for the end. Its results move
    /// many at a time like a convert's, which is much faster than one by one.
    Passes,
    /// It makes any number of results from each item, as `flat_map` does, and keeps nothing for the
    /// end. Up to 64 wait below its node.
    Expands,
    /// It emits only at the end, as `fold` does, so it reads on whatever waits below its node.
    Folds,
    /// It makes any number of results from the newest item, as `switch_map` does. Only one waits below
    /// its node, and meanwhile it reads on.
    Switches,
}

impl Shape {
    /// Whether it takes items while there is no room for a result.
    pub(crate) fn reads_on(self) -> bool {
        matches!(self, Self::Gathers | Self::Groups | Self::Folds | Self::Switches)
    }
}
