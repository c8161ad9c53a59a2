//! Reads the stream of the newest item.

use std::task::Context;

use futures::Stream;

use super::reading::{Progress, Reading};
use crate::BoxError;
use crate::op::{Emitter, Flush, Hold, Operator, Shape};

pub(crate) struct SwitchMap<F, S, U> {
    open: F,
    current: Option<Reading<S, U>>,
}

impl<F, S, U> SwitchMap<F, S, U> {
    pub fn new(open: F) -> Self {
        Self { open, current: None }
    }
}

impl<T, F, S, U> Operator<T> for SwitchMap<F, S, U>
where
    F: FnMut(T) -> S + Send + 'static,
    S: Stream<Item = Result<U, BoxError>> + Send + 'static,
    U: Send + 'static,
{
    type Out = U;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<U>) -> Result<(), BoxError> {
        // First, since the next stream may need a port or a lock that this one has.
        if let Some(mut replaced) = self.current.take() {
            replaced.give_back(out);
        }
        self.current = Some(Reading::new((self.open)(item), hold));
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.current.is_some()
    }

    fn on_poll(&mut self, cx: &mut Context<'_>, out: &mut Emitter<U>) -> Result<(), BoxError> {
        while let Some(current) = &mut self.current {
            match current.hand_on(cx, out) {
                Progress::Emitted => {}
                Progress::Failed(error) => return Err(error),
                Progress::LacksRoom | Progress::Waits => break,
                Progress::Ended => self.current = None,
            }
        }
        Ok(())
    }

    /// The stream may be endless, and would then hide the error for ever.
    fn on_flush(&mut self, why: Flush, _: &mut Emitter<U>) -> Result<(), BoxError> {
        self.current.take_if(|_| why == Flush::Failed);
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Switches
    }

    fn credit(&self, _room: usize) -> usize {
        usize::MAX
    }
}
