//! The flow's one task: it passes over the nodes until none can move, then sleeps.

use std::mem;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Waker};

use tokio::runtime::Handle;
use tokio::task::yield_now;
use tokio_util::sync::CancellationToken;

use super::demand;
use super::fork::Delivery;
use super::shared::Shared;
use super::topology::Topology;
use crate::budget::Clock;
use crate::cache::Status;
use crate::signal::{Presence, Signal};
use crate::{Error, trace};

/// A fork of more items than this is followed by a look at the clock, since clones may be slow.
const UNTIMED_CLONES: usize = 8;

pub(crate) struct Driver {
    topology: Topology,
    cancel: Option<CancellationToken>,
    signal: Arc<Signal>,
    waker: Waker,
    merge_turns: u64,
    /// What the nodes end with if the driver is dropped before they have finished.
    if_dropped: Option<fn() -> Error>,
    /// Last, so that it is dropped last.
    _presence: Presence,
}

impl Driver {
    pub fn new() -> Self {
        let (shared, presence) = Shared::new();
        let signal = Arc::clone(&shared.signal);
        Self {
            topology: Topology::new(shared),
            cancel: None,
            waker: Waker::from(Arc::clone(&signal)),
            signal,
            merge_turns: 0,
            if_dropped: Some(|| Error::aborted("the flow was dropped before it started")),
            _presence: presence,
        }
    }

    pub fn shared(&self) -> &Arc<Shared> {
        &self.topology.shared
    }

    pub fn set_fail_fast(&mut self, fail_fast: bool) {
        self.topology.fail_fast = fail_fast;
    }

    pub fn set_cancel(&mut self, token: CancellationToken) {
        self.cancel = Some(token);
    }

    pub fn spawn(mut self, runtime: &Handle) {
        self.if_dropped = Some(Error::runtime_shut_down);
        self.shared().runtime.get_or_init(|| runtime.clone());
        let signal = Arc::clone(&self.signal);
        runtime.spawn(signal.span.around(Box::pin(self.run())));
    }

    async fn run(mut self) {
        let cancel = self.cancel.clone();
        let mut cancelled = pin!(cancel.as_ref().map(CancellationToken::cancelled));
        if let Some(cancelled) = cancelled.as_mut().as_pin_mut() {
            // Only to be woken: `is_aborted` asks the token itself.
            let _ = cancelled.poll(&mut Context::from_waker(&self.waker));
        }
        let mut clock = Clock::default();
        loop {
            self.signal.begin_pass();
            if self.is_aborted() {
                return;
            }
            // The news first, so that a start that it announces is seen.
            let has_news = self.signal.take_news();
            let is_started = self.shared().is_started();
            if has_news {
                self.topology.admit_grafts();
                if is_started {
                    self.topology.report_first_error();
                }
                self.topology.prune();
            }
            let moved = is_started && self.pass(&mut clock).await;
            if self.topology.unfinished == 0 && !self.is_aborted() && self.shared().try_close() {
                self.topology.report_first_error();
                self.topology.note_outlet_endings();
                self.if_dropped = None;
                return;
            }
            if !moved && self.signal.sleep().await {
                clock = Clock::default();
            } else if clock.step_ends_turn() {
                end_turn(&mut clock).await;
            }
        }
    }

    fn is_aborted(&self) -> bool {
        if self.cancel.as_ref().is_some_and(CancellationToken::is_cancelled) {
            self.shared().abort("the flow's token was cancelled");
        }
        self.shared().abort_error().is_some()
    }

    /// Steps each node that can move. Says whether any did.
    async fn pass(&mut self, clock: &mut Clock) -> bool {
        self.measure();
        let turns_before = self.merge_turns;
        let mut moved = false;
        let mut position = 0;
        while let Some(&index) = self.topology.order.get(position) {
            position += 1;
            if self.step(index, clock) {
                moved = true;
                if clock.step_ends_turn() {
                    end_turn(clock).await;
                }
                if self.is_aborted() {
                    break;
                }
            }
        }
        if self.merge_turns != turns_before {
            let Topology { slots, order, .. } = &mut self.topology;
            order.sort_unstable_by_key(|&index| (slots[index].last_turn, index));
        }
        moved
    }

    fn measure(&mut self) {
        if self.topology.has_backpressure {
            demand::measure(&mut self.topology.slots, &self.waker);
        }
    }

    /// Says whether the node moved, so that the figures of this pass are out of date.
    fn step(&mut self, index: usize, clock: &mut Clock) -> bool {
        let slots = &mut self.topology.slots;
        let was_fed = mem::take(&mut slots[index].is_freshly_fed);
        let slot = &slots[index];
        let woken = slot.record.take_wake_up();
        if !(woken || slot.has_more) || slot.fork.is_none() {
            return was_fed;
        }
        let mut below = demand::below(slots, slot);
        let quota = demand::quota(slot, below);
        // A node that has just lost its quota gets one more pull, which finds an ending or asks to
        // be woken if its cache is empty.
        let was_blocked = slot.record.blocked.load(Relaxed);
        if quota == 0 && was_blocked {
            demand::keep_places(slots, index);
            if !woken {
                return was_fed;
            }
        }

        let slot = &mut slots[index];
        let Some(fork) = &mut slot.fork else { return false };
        fork.pull(&mut Context::from_waker(&slot.waker), quota, clock);

        // A fork that was added before one of these items was piped must get that item.
        if self.signal.has_news() && slot.record.is_held_open() {
            self.topology.admit_grafts();
            self.measure();
            below = demand::below(&self.topology.slots, &self.topology.slots[index]);
        }
        let delivered = self.deliver(index, below.room, quota == 0);
        if delivered > UNTIMED_CLONES && self.topology.slots[index].branches.len() > 1 {
            clock.lap();
        }
        delivered > 0 || quota > 0 || was_fed || !was_blocked
    }

    fn deliver(&mut self, index: usize, room: usize, had_no_quota: bool) -> usize {
        let (earlier, later) = self.topology.slots.split_at_mut(index + 1);
        let slot = &mut earlier[index];
        let Some(fork) = &mut slot.fork else { return 0 };
        let Delivery { items: delivered, status } = fork.deliver(room);
        if delivered > 0 {
            for &branch in &slot.branches {
                let branch = &mut later[branch - index - 1];
                branch.intake.consume(delivered);
                branch.is_freshly_fed = branch.fork.is_some();
                if branch.is_merge {
                    self.merge_turns += 1;
                    slot.last_turn = self.merge_turns;
                }
            }
        }
        slot.has_more = matches!(status, Status::More);
        slot.record.blocked.store(had_no_quota && slot.has_more, Relaxed);
        if let Status::End(result) = status {
            self.topology.finish(index, result.into());
        }
        delivered
    }
}

async fn end_turn(clock: &mut Clock) {
    yield_now().await;
    *clock = Clock::default();
    clock.lap();
}

impl Drop for Driver {
    fn drop(&mut self) {
        if let Some(if_dropped) = self.if_dropped {
            let shared = Arc::clone(self.shared());
            let error = shared.abort_error().cloned().unwrap_or_else(if_dropped);
            self.topology.fail_fast = false;
            self.topology.report_first_error();
            shared.fail(&error);
            self.topology.halt(&error);
        }
        self.signal.forget_task();
        trace::flow_ended(&self.signal.span, self.shared().first_error());
    }
}
