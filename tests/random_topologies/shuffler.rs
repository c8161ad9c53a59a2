//! A user's operator that holds items, and lets them go out of order.

use std::time::Duration;

use fastrand::Rng;
use recipience::BoxError;
use recipience::op::{Emitter, Flush, Hold, Operator};

pub struct Shuffler<T, F> {
    work: F,
    most: usize,
    kept: Vec<(T, Hold)>,
    rng: Rng,
}

impl<T, F> Shuffler<T, F> {
    pub fn new(most: usize, work: F) -> Self {
        Self { work, most, kept: Vec::new(), rng: Rng::with_seed(most as u64) }
    }

    /// Lets go of all but `staying`, and of the rest when its timer is due.
    fn let_go(&mut self, staying: usize, out: &mut Emitter<T>) -> Result<(), BoxError> {
        while self.kept.len() > staying {
            let (item, hold) = self.kept.swap_remove(self.rng.usize(..self.kept.len()));
            out.emit(item);
            out.release(hold);
        }
        if !self.kept.is_empty() {
            out.wake_in(Duration::from_millis(1));
        }
        Ok(())
    }
}

impl<T, F: Clone> Clone for Shuffler<T, F> {
    fn clone(&self) -> Self {
        Self::new(self.most, self.work.clone())
    }
}

impl<T, E, F> Operator<T> for Shuffler<T, F>
where
    T: Send + 'static,
    E: Into<BoxError>,
    F: FnMut(T) -> Result<T, E> + Send + 'static,
{
    type Out = T;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<T>) -> Result<(), BoxError> {
        self.kept.push(((self.work)(item).map_err(Into::into)?, hold));
        let staying = if self.rng.u8(..9) == 0 { self.most / 2 } else { self.most };
        self.let_go(staying, out)
    }

    fn on_timer(&mut self, out: &mut Emitter<T>) -> Result<(), BoxError> {
        self.let_go(0, out)
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<T>) -> Result<(), BoxError> {
        self.let_go(self.kept.len() / 2, out)
    }
}
