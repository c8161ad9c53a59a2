//! Makes any number of results from each item, as they are asked for.

use super::{Emitter, Hold, Operator, Shape};
use crate::BoxError;

pub(crate) struct FlatMap<F, I> {
    expand: F,
    current: Option<Expansion<I>>,
}

struct Expansion<I> {
    results: I,
    hold: Hold,
    has_yielded: bool,
}

impl<F, I: Iterator> FlatMap<F, I> {
    pub fn new(expand: F) -> Self {
        Self { expand, current: None }
    }

    #[inline]
    fn emit_what_fits(&mut self, mut current: Expansion<I>, out: &mut Emitter<I::Item>) {
        let room = out.room();
        out.extend(current.results.by_ref().take(room));
        current.has_yielded |= out.room() < room;
        if out.room() == 0 && current.results.size_hint().1 != Some(0) {
            self.current = Some(current);
        } else if current.has_yielded {
            out.release(current.hold);
        } else {
            out.skip(current.hold);
        }
    }
}

impl<T, F, I> Operator<T> for FlatMap<F, I>
where
    F: FnMut(T) -> I + Send + 'static,
    I: Iterator<Item: Send + 'static> + Send + 'static,
{
    type Out = I::Item;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<I::Item>) -> Result<(), BoxError> {
        let results = (self.expand)(item);
        self.emit_what_fits(Expansion { results, hold, has_yielded: false }, out);
        Ok(())
    }

    fn has_more(&self) -> bool {
        self.current.is_some()
    }

    fn on_room(&mut self, out: &mut Emitter<I::Item>) -> Result<(), BoxError> {
        if let Some(current) = self.current.take() {
            self.emit_what_fits(current, out);
        }
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Expands
    }

    /// One item may have results for all the room, and the next should then stay in the cache.
    fn credit(&self, room: usize) -> usize {
        room.min(1)
    }
}
