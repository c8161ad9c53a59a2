//! Hands on the last item of each burst.

use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use tokio::time::Instant;

use super::intake::{Intake, read_on};
use super::timer::{Deadline, Timer, has_passed};
use super::{Feed, Stage};
use crate::Error;
use crate::cache::Status;
use crate::record::{Record, RunningCount};

pub(crate) struct Debounce<T> {
    intake: Intake<T>,
    quiet: Duration,
    /// The latest item of the burst in progress, if any. Longer only during a pull.
    latest: Vec<T>,
    deadline: Deadline,
    /// The last item of an earlier burst, which waits for room.
    due: Option<T>,
    timer: Timer,
    held: RunningCount,
    record: Arc<Record>,
}

impl<T> Debounce<T> {
    pub fn new(upstream: Feed<T>, quiet: Duration, record: &Arc<Record>) -> Self {
        Self {
            intake: Intake::new(upstream),
            quiet,
            latest: Vec::new(),
            deadline: None,
            due: None,
            timer: Timer::new(),
            held: RunningCount::default(),
            record: Arc::clone(record),
        }
    }

    fn burst_is_over(&self, now: Instant) -> bool {
        !self.latest.is_empty()
            && (self.intake.ending().is_some() || has_passed(self.deadline, now))
    }

    fn hand_on(&mut self, out: &mut Vec<T>, full_len: usize, now: Instant) {
        loop {
            if self.due.is_none() && self.burst_is_over(now) {
                self.due = self.latest.pop();
            }
            let Some(item) = self.due.take_if(|_| out.len() < full_len) else { return };
            out.push(item);
        }
    }

    fn advance(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Result<Status, Error> {
        let (full_len, now) = (out.len().saturating_add(max), Instant::now());
        self.hand_on(out, full_len, now);
        let (before, may_read) = (self.latest.len(), !self.burst_is_over(now));
        let has_more =
            self.intake.read(cx, &mut self.latest, if may_read { usize::MAX } else { 0 }, record);
        if self.latest.len() > before {
            self.deadline = now.checked_add(self.quiet);
            let replaced = self.latest.len() - 1;
            record.counts.skipped.add(replaced);
            record.catch(|| drop(self.latest.drain(..replaced)))?;
        }
        if let Some(abort) = self.intake.abort(record) {
            return Ok(abort);
        }
        self.hand_on(out, full_len, now);
        if has_more && may_read {
            return Ok(read_on(cx, max));
        }
        if self.due.is_some() || self.latest.is_empty() {
            self.timer.cancel();
        } else {
            self.timer.wake_at(self.deadline, cx, record)?;
        }
        Ok(match self.intake.ending() {
            _ if self.due.is_some() => Status::More,
            Some(result) => Status::End(result.clone()),
            None => Status::Pending,
        })
    }
}

impl<T: Send> Stage<T> for Debounce<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let status = self.advance(cx, out, max, record);
        self.held.set(self.latest.len() + usize::from(self.due.is_some()), record);
        status.unwrap_or_else(|panic| Status::End(Err(panic)))
    }
}

impl<T> Drop for Debounce<T> {
    fn drop(&mut self) {
        self.held.abandon(&self.record);
    }
}
