//! Chooses a stage.

use super::Generator;
use crate::handled::plan::*;

impl Generator {
    pub(super) fn stage(&mut self) -> Stage {
        if self.one_in(self.odds_of_trouble.saturating_mul(4)) {
            self.exits += 1;
            return Stage::Take(self.number() as usize + 1);
        }
        match self.rng.u8(..31) {
            0..3 => Stage::Sync,
            3..7 => Stage::Async(self.pause()),
            7 | 8 => Stage::Blocking,
            9 | 10 => Stage::Filter(self.rng.u32(1..5)),
            11 | 12 => Stage::FlatMap,
            13 | 14 => Stage::FlatMapStream(self.pause()),
            15 => {
                self.has_keepers = true;
                Stage::SwitchMap(self.pause())
            }
            16 | 17 => Stage::Window(self.windows()),
            18 => {
                self.has_keepers = true;
                Stage::Fold
            }
            19..23 => Stage::PerKey(self.pick([1, 3, 40]), self.operator()),
            _ => Stage::Operator(self.operator()),
        }
    }

    fn operator(&mut self) -> Operator {
        let (max, is_weighed) = (self.pick([1, 3, 50]), self.one_in(2));
        match self.rng.u8(..10) {
            0..3 => {
                let (has_timer, has_markers) = (self.has_timer(), self.one_in(3));
                Operator::Batch { max, has_timer, is_weighed, has_markers }
            }
            3 => Operator::Ready { max, is_weighed },
            4 => Operator::Debounce { has_limit: self.one_in(2) },
            5 => Operator::RateLimit,
            _ => Operator::Holder(self.habits()),
        }
    }

    fn windows(&mut self) -> Windows {
        let ((size, step), is_whole_only) =
            (self.pick([(1, 1), (5, 5), (40, 40), (6, 2), (7, 3)]), self.one_in(3));
        self.has_keepers = true;
        self.has_whole_windows |= is_whole_only;
        Windows {
            size,
            step,
            grace: self.pick([0, 3, 50]),
            keys: self.pick([1, 3]),
            combines: self.one_in(2),
            goes_on_when_idle: self.one_in(3),
            is_whole_only,
        }
    }

    fn has_timer(&mut self) -> bool {
        let idles = self.one_in(3);
        self.has_idlers |= idles;
        !idles
    }

    fn habits(&mut self) -> Habits {
        let ignores_flushes = self.one_in(5);
        self.has_keepers |= ignores_flushes;
        Habits {
            most: self.pick([1, 4, 20]),
            has_timer: self.has_timer(),
            ignores_flushes,
            keeps_back_at_a_drain: self.one_in(2),
            drops_hold_at: self.trouble(Self::number),
        }
    }
}
