//! Makes one result of all the items.

use std::marker::PhantomData;
use std::{fmt, mem};

use super::{Emitter, Flush, Hold, Items, Operator, Shape};
use crate::BoxError;

/// [`Recipience::fold`](crate::Recipience::fold) as a value.
pub fn fold<T, Total, F>(start: Total, add: F) -> Fold<T, Total, F>
where
    F: FnMut(Total, T) -> Total,
{
    Fold { total: Some(start), add, hold: Hold::default(), item: PhantomData }
}

/// The operator that [`fold`] makes.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct Fold<T, Total, F> {
    total: Option<Total>,
    add: F,
    hold: Hold,
    item: PhantomData<fn(T)>,
}

impl<T, Total, F: FnMut(Total, T) -> Total> Fold<T, Total, F> {
    fn add_all(&mut self, (items, hold): (impl Iterator<Item = T>, Hold)) {
        self.hold.join(hold);
        self.total = self.total.take().map(|total| items.fold(total, &mut self.add));
    }
}

impl<T, Total, F> Operator<T> for Fold<T, Total, F>
where
    T: 'static,
    Total: Send + 'static,
    F: FnMut(Total, T) -> Total + Send + 'static,
{
    type Out = Total;

    fn on_item(&mut self, item: T, hold: Hold, _: &mut Emitter<Total>) -> Result<(), BoxError> {
        self.add_all(([item].into_iter(), hold));
        Ok(())
    }

    fn on_items(&mut self, items: &mut Items<T>, _: &mut Emitter<Total>) -> Result<(), BoxError> {
        self.add_all(items.take_all());
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, out: &mut Emitter<Total>) -> Result<(), BoxError> {
        if let Flush::Done | Flush::Drained = why {
            out.extend(self.total.take());
            out.release(mem::take(&mut self.hold));
        }
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Folds
    }

    fn credit(&self, _room: usize) -> usize {
        usize::MAX
    }
}

impl<T, Total: Clone, F: Clone> Clone for Fold<T, Total, F> {
    fn clone(&self) -> Self {
        let (total, add) = (self.total.clone(), self.add.clone());
        Self { total, add, hold: Hold::default(), item: PhantomData }
    }
}

impl<T, Total, F> fmt::Debug for Fold<T, Total, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fold").finish_non_exhaustive()
    }
}
