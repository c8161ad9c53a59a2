//! Puts items into their windows, and emits the closed ones as there is room.

use std::fmt;
use std::hash::Hash;
use std::iter;
use std::marker::PhantomData;
use std::ops::Range;
use std::time::Duration;

use super::Window;
use super::builder::Windowing;
use super::clock::EventClock;
use super::grid::Number;
use super::open::Open;
use super::settings::Settings;
use crate::BoxError;
use crate::base::sink_result::SinkResult;
use crate::op::{Emitter, Flush, Hold, Items, Operator, Shape};

/// The operator that [`Windowing::fold`] makes. A clone has its settings and none of its items.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct WindowFold<T, Key, Total, Windows, Start, Add, Combine = fn(&mut Total, &Total)> {
    windows: Windows,
    start: Start,
    add: Add,
    /// Only if windows overlap.
    combine: Option<Combine>,
    clock: EventClock,
    open: Open<Key, Total>,
    ending: Option<Flush>,
    item: PhantomData<fn(T)>,
}

impl<T, Time, ByKey, Late> Windowing<T, Time, ByKey, Late> {
    /// Makes the operator. `start()` makes an empty total, and `add(&mut total, &item)` adds to it.
    pub fn fold<Key, Total, Start, Add>(
        self,
        start: Start,
        add: Add,
    ) -> WindowFold<T, Key, Total, Self, Start, Add>
    where
        ByKey: FnMut(&T) -> Key,
        Start: FnMut() -> Total,
        Add: FnMut(&mut Total, &T),
    {
        let settings = self.settings;
        WindowFold::new(settings, self, start, add, None)
    }
}

impl<T, Key, Total, Windows, Start, Add, Combine>
    WindowFold<T, Key, Total, Windows, Start, Add, Combine>
{
    fn new(
        settings: Settings,
        windows: Windows,
        start: Start,
        add: Add,
        combine: Option<Combine>,
    ) -> Self {
        let combine = combine.filter(|_| settings.grid.overlaps());
        let (clock, open) = (EventClock::new(settings), Open::default());
        Self { windows, start, add, combine, clock, open, ending: None, item: PhantomData }
    }

    /// Lets a sliding window cost one `add` for each item. Items are added up once for each step, and
    /// `combine(&mut total, &other)` makes a window of those totals, oldest first.
    ///
    /// It must give what adding the other's items would, so `start()` must count for nothing.
    pub fn combine<F>(self, combine: F) -> WindowFold<T, Key, Total, Windows, Start, Add, F>
    where
        F: FnMut(&mut Total, &Total),
    {
        WindowFold::new(self.clock.settings, self.windows, self.start, self.add, Some(combine))
    }
}

impl<T, Key, Total, Time, ByKey, Late, Decision, Start, Add, Combine>
    WindowFold<T, Key, Total, Windowing<T, Time, ByKey, Late>, Start, Add, Combine>
where
    Key: Hash + Eq + Clone,
    Time: FnMut(&T) -> Duration,
    ByKey: FnMut(&T) -> Key,
    Late: FnMut(T) -> Decision,
    Decision: SinkResult,
    Start: FnMut() -> Total,
    Add: FnMut(&mut Total, &T),
{
    fn take(
        &mut self,
        items: &mut impl Iterator<Item = (T, Hold)>,
        out: &mut Emitter<Window<Key, Total>>,
    ) -> Result<(), BoxError> {
        let mut next = None;
        while let Some((time, item, hold)) = next.take().or_else(|| self.windows.timed(items)) {
            match self.clock.admit(time, out) {
                Ok(windows) if windows.is_empty() => out.skip(hold),
                Ok(windows) if self.combine.is_none() && windows.end - windows.start > 1 => {
                    self.add_to_each(windows, &item, hold)
                }
                Ok(windows) => next = self.add_run(windows, (item, hold), items, out),
                Err(late) => {
                    self.windows.late.as_mut().ok_or(late)?(item).into_result()?;
                    out.skip(hold);
                }
            }
        }
        Ok(())
    }

    fn add_to_each(&mut self, windows: Range<Number>, item: &T, hold: Hold) {
        self.open.hold_until(windows.end - 1, hold);
        let key = (self.windows.key)(item);
        for window in windows {
            let totals = self.open.totals_for([window; 2]);
            match totals.get_mut(&key) {
                Some(total) => (self.add)(total, item),
                None => (self.add)(totals.of(key.clone(), &mut self.start), item),
            }
        }
    }

    /// Adds an item and those after it that go to the same totals, and gives the first that does not.
    fn add_run(
        &mut self,
        windows: Range<Number>,
        (mut item, mut run): (T, Hold),
        items: &mut impl Iterator<Item = (T, Hold)>,
        out: &Emitter<Window<Key, Total>>,
    ) -> Option<(Duration, T, Hold)> {
        let mut alike = self.clock.alike();
        let totals = self.open.totals_for([windows.start, windows.end - 1]);
        let other = loop {
            (self.add)(totals.of((self.windows.key)(&item), &mut self.start), &item);
            match self.windows.timed(items) {
                Some((time, next, hold)) if alike.admits(time) => {
                    item = next;
                    run.join(hold);
                }
                other => break other,
            }
        };
        self.open.hold_until(windows.end - 1, run);
        self.clock.see(alike.newest(), out);
        other
    }

    fn has_closed_windows(&self) -> bool {
        self.open.oldest().is_some_and(|it| self.ending.is_some() || it < self.clock.first_open())
    }

    /// While results leave there is no timer, so the time that they take is not idleness.
    fn set_timer(&self, out: &mut Emitter<Window<Key, Total>>) {
        if self.clock.settings.idle.is_some() {
            let next = self.open.oldest().filter(|_| !self.has_closed_windows());
            match next.and_then(|window| self.clock.silence_that_closes(window)) {
                Some(silence) => out.wake_in(silence),
                None => out.cancel_timer(),
            }
        }
    }
}

impl<T, Key, Total, Time, ByKey, Late, Decision, Start, Add, Combine> Operator<T>
    for WindowFold<T, Key, Total, Windowing<T, Time, ByKey, Late>, Start, Add, Combine>
where
    T: 'static,
    Key: Hash + Eq + Clone + Send + 'static,
    Total: Send + 'static,
    Time: FnMut(&T) -> Duration + Send + 'static,
    ByKey: FnMut(&T) -> Key + Send + 'static,
    Late: FnMut(T) -> Decision + Send + 'static,
    Decision: SinkResult,
    Start: FnMut() -> Total + Send + 'static,
    Add: FnMut(&mut Total, &T) + Send + 'static,
    Combine: FnMut(&mut Total, &Total) + Send + 'static,
{
    type Out = Window<Key, Total>;

    fn on_item(
        &mut self,
        item: T,
        hold: Hold,
        out: &mut Emitter<Self::Out>,
    ) -> Result<(), BoxError> {
        let result = self.take(&mut iter::once((item, hold)), out);
        self.set_timer(out);
        result
    }

    fn on_items(
        &mut self,
        items: &mut Items<T>,
        out: &mut Emitter<Self::Out>,
    ) -> Result<(), BoxError> {
        let result = self.take(items, out);
        self.set_timer(out);
        result
    }

    fn on_timer(&mut self, _: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
        self.open.oldest().into_iter().for_each(|window| self.clock.idle_past(window));
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, _: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
        match why {
            Flush::Asked => {}
            Flush::Drained | Flush::Failed if self.clock.settings.is_whole_only => {
                self.open = Open::default()
            }
            _ => self.ending = Some(why),
        }
        Ok(())
    }

    fn has_more(&self) -> bool {
        self.has_closed_windows()
    }

    fn on_room(&mut self, out: &mut Emitter<Self::Out>) -> Result<(), BoxError> {
        while out.room() > 0 && self.has_closed_windows() {
            let Self { open, clock, start, combine, ending, .. } = self;
            let is_whole = *ending == Some(Flush::Done) || open.oldest() < Some(clock.first_open());
            open.emit(&clock.settings.grid, is_whole, start, combine.as_mut(), out);
        }
        self.set_timer(out);
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Groups
    }

    fn credit(&self, _room: usize) -> usize {
        usize::MAX
    }
}

impl<T, Key, Total, Windows: Clone, Start: Clone, Add: Clone, Combine: Clone> Clone
    for WindowFold<T, Key, Total, Windows, Start, Add, Combine>
{
    fn clone(&self) -> Self {
        let Self { clock, windows, start, add, combine, .. } = self;
        Self::new(clock.settings, windows.clone(), start.clone(), add.clone(), combine.clone())
    }
}

impl<T, Key, Total, Windows, Start, Add, Combine> fmt::Debug
    for WindowFold<T, Key, Total, Windows, Start, Add, Combine>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WindowFold").field(&self.clock.settings).finish()
    }
}
