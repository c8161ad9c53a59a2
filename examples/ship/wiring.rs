//! ```text
//! lines -+- events --- batches -+- post
//!        +! problems            +. checkpoint
//! ```

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use recipience::source::{LineOptions, Position};
use recipience::{Error, Flow, op, plumbing, sink};

use crate::event::{Event, MOST_BYTES, end_of, weight_of};
use crate::post::Server;
use crate::report::report;
use crate::stack_traces::StackTraces;

pub struct Job {
    pub log: PathBuf,
    pub from: Position,
    pub saved: PathBuf,
    pub server: Arc<Server>,
    pub budget: usize,
    pub concurrency: usize,
}

pub fn start(Job { log, from, saved, server, budget, concurrency }: Job) -> Flow {
    let lines = LineOptions::new().lossy(true).max_line_bytes(MOST_BYTES).follow(log, from);
    let batches = op::batch(5_000, Duration::from_millis(200));
    let send = move |events: Vec<Event>| Arc::clone(&server).post(events);
    // The `ack` is on the batches. On the lines, it could save a position in the middle of an event.
    let net = plumbing!(
        lines = lines.budget(budget, |line| weight_of(line.text()))
            => catch(problems = sink::each(|problem: Error| report(problem)))
            => pipe(events = StackTraces::default())
            => pipe(batches = batches.weighing(MOST_BYTES, |event: &Event| event.text.len()))
            => ack(batch => checkpoint(end_of(batch)))
            => pipe(post = sink::each_async(send).concurrency(concurrency));
        checkpoint = sink::checkpoint(saved)
    );
    net.flow
}
