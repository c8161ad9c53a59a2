//! Gathers items into `Vec`s, by number and by time.

use std::mem;
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use tokio::time::Instant;

use super::intake::{Intake, read_on};
use super::timer::{Deadline, Timer, has_passed};
use super::{Feed, Stage};
use crate::cache::Status;
use crate::record::{Record, RunningCount};

pub(crate) struct Batch<T> {
    intake: Intake<T>,
    size: usize,
    within: Duration,
    open: Vec<T>,
    deadline: Deadline,
    timer: Timer,
    held: RunningCount,
    record: Arc<Record>,
}

impl<T> Batch<T> {
    pub fn new(upstream: Feed<T>, size: usize, within: Duration, record: &Arc<Record>) -> Self {
        Self {
            intake: Intake::new(upstream),
            size,
            within,
            open: Vec::new(),
            deadline: None,
            timer: Timer::new(),
            held: RunningCount::default(),
            record: Arc::clone(record),
        }
    }
}

impl<T: Send> Stage<Vec<T>> for Batch<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<Vec<T>>,
        max: usize,
        record: &Record,
    ) -> Status {
        let before = self.open.len();
        let has_more = self.intake.read(cx, &mut self.open, self.size - before, record);
        self.held.set(self.open.len(), record);
        if let Some(abort) = self.intake.abort(record) {
            return abort;
        }
        if !self.open.is_empty() {
            let (now, is_full) = (Instant::now(), self.open.len() == self.size);
            if before == 0 {
                self.deadline = now.checked_add(self.within);
            }
            if !(is_full || self.intake.ending().is_some() || has_passed(self.deadline, now)) {
                if has_more {
                    return read_on(cx, max);
                }
                let waiting = self.timer.wake_at(self.deadline, cx, record);
                return waiting.map_or_else(|panic| Status::End(Err(panic)), |()| Status::Pending);
            }
            self.timer.cancel();
            if max == 0 {
                return if has_more && !is_full { read_on(cx, max) } else { Status::More };
            }
            let next = Vec::with_capacity(if has_more { self.open.len() } else { 0 });
            out.push(mem::replace(&mut self.open, next));
            self.held.set(0, record);
        }
        match self.intake.ending() {
            Some(result) => Status::End(result.clone()),
            None if has_more => read_on(cx, max),
            None => Status::Pending,
        }
    }
}

impl<T> Drop for Batch<T> {
    fn drop(&mut self) {
        self.held.abandon(&self.record);
    }
}
