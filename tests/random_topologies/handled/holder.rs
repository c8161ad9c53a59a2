//! A user's operator that holds items, joins some, and lets them go out of order.

use fastrand::Rng;
use recipience::BoxError;
use recipience::op::{Emitter, Flush, Hold, Operator};

use super::item::Item;
use super::plan::{Failure, Habits};
use crate::run::TICK;

pub struct Holder {
    habits: Habits,
    failure: Option<Failure>,
    held: Vec<(Item, Hold)>,
    rng: Rng,
}

impl Holder {
    pub fn new(habits: Habits, failure: Option<Failure>, seed: u64) -> Self {
        Self { habits, failure, held: Vec::new(), rng: Rng::with_seed(seed) }
    }

    fn take_any(&mut self) -> (Item, Hold) {
        self.held.swap_remove(self.rng.usize(..self.held.len()))
    }

    fn join_two(&mut self) {
        let ((one, mut hold), (other, other_hold)) = (self.take_any(), self.take_any());
        hold.join(other_hold);
        let oracle = one.oracle.clone();
        self.held.push((Item::joined(vec![one, other], &oracle), hold));
    }

    fn let_go(&mut self, staying: usize, out: &mut Emitter<Item>) {
        while self.held.len() > staying {
            let (item, hold) = self.take_any();
            item.see();
            if self.rng.u8(..8) == 0 {
                item.handle();
                out.skip(hold);
            } else {
                out.extend((self.rng.u8(..8) == 0).then(|| item.clone()));
                out.emit(item);
                out.release(hold);
            }
        }
    }
}

impl Clone for Holder {
    fn clone(&self) -> Self {
        Self::new(self.habits, self.failure, self.rng.get_seed())
    }
}

impl Operator<Item> for Holder {
    type Out = Item;

    fn on_item(&mut self, item: Item, hold: Hold, out: &mut Emitter<Item>) -> Result<(), BoxError> {
        let item = item.attempt(self.failure)?;
        if self.habits.drops_hold_at == Some(item.number) {
            item.oracle.lock().has_trouble = true;
            return Ok(());
        }
        self.held.push((item, hold));
        if self.held.len() > 1 && self.rng.u8(..4) == 0 {
            self.join_two();
        }
        let staying = if self.rng.u8(..9) == 0 { self.habits.most / 2 } else { self.habits.most };
        self.let_go(staying, out);
        if self.habits.has_timer {
            out.wake_in(TICK);
        }
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<Item>) -> Result<(), BoxError> {
        self.let_go(0, out);
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, out: &mut Emitter<Item>) -> Result<(), BoxError> {
        let keeps = match why {
            Flush::Asked => self.habits.ignores_flushes,
            Flush::Drained => self.habits.keeps_back_at_a_drain,
            _ => false,
        };
        self.let_go(if keeps { self.held.len().div_ceil(2) } else { 0 }, out);
        for (item, _) in &self.held {
            item.keep();
            item.oracle.lock().has_kept_back |= why == Flush::Drained;
        }
        if why == Flush::Drained && self.rng.bool() {
            self.held.clear();
        }
        Ok(())
    }
}
