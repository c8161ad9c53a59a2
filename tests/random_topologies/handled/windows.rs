//! A window, whose totals share each item, since it may lie in several.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use recipience::{Recipience, op, role};

use super::item::Item;
use super::oracle::Oracle;
use super::plan::Windows;
use crate::run::TICK;

/// Its item is not handled for as long as any total has it.
struct Shared {
    item: Item,
    has_left: AtomicBool,
}

impl Shared {
    fn copy_out(&self) -> Item {
        self.has_left.store(true, SeqCst);
        self.item.clone()
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if *self.has_left.get_mut() {
            self.item.oracle.lock().handle(self.item.part);
        }
    }
}

/// An item's time is its number, so whatever mixes items above makes some late.
pub fn add<In: Send + 'static, Role: role::Gives>(
    base: Recipience<In, Item, Role>,
    plan: Windows,
    oracle: Oracle,
) -> Recipience<In, Item, Role> {
    let time = |number: u32| Duration::from_micros(number.into()) * 100;
    let windows = op::window(time(plan.size), move |it: &Arc<Shared>| time(it.item.number))
        .by_key(move |it| it.item.number % plan.keys)
        .every(time(plan.step))
        .grace(time(plan.grace))
        .late(|it| it.has_left.store(true, SeqCst));
    let windows = if plan.goes_on_when_idle { windows.idle(TICK) } else { windows };
    let windows = if plan.is_whole_only { windows.whole_only() } else { windows };
    let totals = windows.fold(Vec::new, |all, it| {
        it.item.keep();
        all.push(Arc::clone(it));
    });
    let shared = base.convert(|item| Arc::new(Shared { item, has_left: false.into() }));
    let closed = match plan.combines {
        true => shared.apply(totals.combine(|all, more| all.extend_from_slice(more))),
        false => shared.apply(totals),
    };
    closed.convert(move |window| {
        Item::joined(window.value.iter().map(|it| it.copy_out()).collect(), &oracle)
    })
}
