//! Ends a stream after a number of items.

use super::{Emitter, Hold, Operator, Shape};
use crate::BoxError;

pub(crate) struct Take {
    pub left: usize,
}

impl Take {
    fn finish_if_due<T>(&self, out: &mut Emitter<T>) -> Result<(), BoxError> {
        if self.left == 0 {
            out.finish();
        }
        Ok(())
    }
}

impl<T: Send + 'static> Operator<T> for Take {
    type Out = T;

    fn on_start(&mut self, out: &mut Emitter<T>) -> Result<(), BoxError> {
        self.finish_if_due(out)
    }

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<T>) -> Result<(), BoxError> {
        out.emit(item);
        out.release(hold);
        self.left -= 1;
        self.finish_if_due(out)
    }

    fn shape(&self) -> Shape {
        Shape::Passes
    }

    fn credit(&self, room: usize) -> usize {
        room.min(self.left)
    }
}
