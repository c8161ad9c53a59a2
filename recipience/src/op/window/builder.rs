//! The settings of a window.

use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;
use std::time::Duration;

use super::grid::Grid;
use super::settings::Settings;
use crate::base::sink_result::SinkResult;
use crate::op::Hold;

/// Adds items up in windows of `size`, by the time that each item bears. Finish it with
/// [`fold`](Windowing::fold).
///
/// `time` gives a `Duration` since any epoch, and windows start at multiples of `size` from that.
/// One closes when an item shows that its end has come.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{op, source};
/// use std::time::Duration;
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let per_minute = op::window(Duration::from_secs(60), |&second| Duration::from_secs(second))
///     .fold(|| 0, |count, _| *count += 1);
/// let windows = source::iter([5, 20, 130]).apply(per_minute).into_outlet();
/// let counts = windows.map_ok(|window| (window.start.as_secs(), window.value));
/// assert_eq!(counts.try_collect::<Vec<_>>().await?, [(0, 2), (120, 1)]);
/// # Ok(()) }
/// ```
///
/// # Panics
///
/// If `size` is zero.
#[track_caller]
pub fn window<T, Time>(size: Duration, time: Time) -> Windowing<T, Time>
where
    Time: FnMut(&T) -> Duration,
{
    assert!(!size.is_zero(), "`window` needs a size above zero");
    let settings = Settings {
        grid: Grid { size, step: size },
        grace: Duration::ZERO,
        idle: None,
        max_jump: None,
        is_whole_only: false,
    };
    Windowing { settings, time, key: |_| (), late: None, item: PhantomData }
}

/// What [`window`] gives. [`fold`](Self::fold) makes an operator of it.
#[must_use = "call `fold` to make an operator of it"]
pub struct Windowing<T, Time, ByKey = fn(&T), Late = fn(T)> {
    pub(super) settings: Settings,
    time: Time,
    pub(super) key: ByKey,
    pub(super) late: Option<Late>,
    item: PhantomData<fn(T)>,
}

impl<T, Time, ByKey, Late> Windowing<T, Time, ByKey, Late> {
    /// Keeps a total for each key. All keys share one event time, so any item can close their windows.
    pub fn by_key<Key, F>(self, key: F) -> Windowing<T, Time, F, Late>
    where
        F: FnMut(&T) -> Key,
        Key: Hash + Eq + Clone,
    {
        let Self { settings, time, late, item, .. } = self;
        Windowing { settings, time, key, late, item }
    }

    /// Starts a window at each multiple of `step`. An item is added to every open window that it lies
    /// in, so with many of those, use [`combine`](super::WindowFold::combine).
    ///
    /// A step above the size leaves gaps. An item in a gap moves event time on, and is skipped.
    ///
    /// # Panics
    ///
    /// If `step` is zero.
    #[track_caller]
    pub fn every(mut self, step: Duration) -> Self {
        assert!(!step.is_zero(), "`every` needs a step above zero");
        self.settings.grid.step = step;
        self
    }

    /// Keeps a window open until a time of its end plus `grace` was seen. The default is zero.
    pub fn grace(mut self, grace: Duration) -> Self {
        self.settings.grace = grace;
        self
    }

    /// After `quiet` with no input, event time goes on from the newest time at the pace of tokio's
    /// clock, until an item comes or no window is open. Time in which a slow consumer keeps the node
    /// from reading does not count.
    ///
    /// It needs tokio's timers. The node's [`read_ahead`](crate::Recipience::read_ahead) becomes 1
    /// unless it has its own, so give it one if a window has many keys.
    pub fn idle(mut self, quiet: Duration) -> Self {
        self.settings.idle = Some(quiet);
        self
    }

    /// Treats an item that is more than `limit` ahead of the newest time as [`late`](Self::late), so
    /// that one wrong time does not close every window. The first item is always believed.
    ///
    /// After a real gap of more than `limit`, every item is too far ahead. With [`idle`](Self::idle),
    /// an item may be further ahead by as long as the input was silent.
    ///
    /// # Panics
    ///
    /// If `limit` is zero.
    #[track_caller]
    pub fn max_jump(mut self, limit: Duration) -> Self {
        assert!(!limit.is_zero(), "`max_jump` needs a duration above zero");
        self.settings.max_jump = Some(limit);
        self
    }

    /// Decides about an item whose windows have all closed, which is otherwise an error. `()` or
    /// `Ok(())` skips the item, so `late(drop)` skips them all. An `Err` goes to the node's `catch`, or
    /// else ends the node.
    pub fn late<R, F>(self, decide: F) -> Windowing<T, Time, ByKey, F>
    where
        F: FnMut(T) -> R,
        R: SinkResult,
    {
        let Self { settings, time, key, item, .. } = self;
        Windowing { settings, time, key, late: Some(decide), item }
    }

    /// At a drain or an error, keeps the open windows back rather than emit them as not whole. Their
    /// items count as dropped and are not acknowledged, so a broker sends them again.
    pub fn whole_only(mut self) -> Self {
        self.settings.is_whole_only = true;
        self
    }
}

impl<T, Time: FnMut(&T) -> Duration, ByKey, Late> Windowing<T, Time, ByKey, Late> {
    #[inline]
    pub(super) fn timed(
        &mut self,
        items: &mut impl Iterator<Item = (T, Hold)>,
    ) -> Option<(Duration, T, Hold)> {
        items.next().map(|(item, hold)| ((self.time)(&item), item, hold))
    }
}

impl<T, Time: Clone, ByKey: Clone, Late: Clone> Clone for Windowing<T, Time, ByKey, Late> {
    fn clone(&self) -> Self {
        let (time, key, late) = (self.time.clone(), self.key.clone(), self.late.clone());
        Self { settings: self.settings, time, key, late, item: PhantomData }
    }
}

impl<T, Time, ByKey, Late> fmt::Debug for Windowing<T, Time, ByKey, Late> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Windowing").field(&self.settings).finish()
    }
}
