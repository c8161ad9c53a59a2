//! ```text
//! lines --- records -+- rows --- batches --- store
//!                    +! reasons --- rejected
//! ```

use recipience::{Error, Recipience, op, plumbing, sink};

use crate::command::{BACKLOG, BATCH, BATCH_WAIT, BUDGET, Job, Outcome};
use crate::input::Line;
use crate::record::{Record, Row};

pub async fn run(job: Job, stop: impl Future<Output = ()>) -> Outcome {
    let Job { input, directory, mut store, rejects, grace } = job;
    let rejected = sink::append(&rejects.path);
    let entry = move |error: Error| error.downcast_ref().map(|bad| rejects.entry(bad));
    let net = plumbing!(
        lines = Recipience::new().budget(BUDGET, |line: &Line| line.text.len())
            => pipe(records: Record)
            => catch(reasons = Recipience::new().filter_map(entry) => pipe(rejected))
            => pipe(rows = Row::recipience(directory))
            => pipe(batches = op::batch(BATCH, BATCH_WAIT))
            => pipe(store = sink::each_blocking(move |rows| store.insert(rows)));
        capacity = BACKLOG
    );
    // A file outruns any database, so the reader must wait for room, which `callback()` cannot.
    input.on_line(move |line| net.lines.blocking_send(line).is_ok());
    Ok(net.flow.run_until(stop, grace).await?)
}
