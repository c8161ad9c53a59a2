//! ```text
//! messages -+- rows -+- batches --- store
//!           :        +- lines --- archive
//!           :        +! reasons --- rejects
//!           +. acks
//! ```

use std::time::Duration;

use recipience::{Error, Plumbing, Recipience, sink, source};

use crate::command::{BATCH, Job, Outcome};
use crate::row::{Reject, Row, parse};

pub async fn run(job: Job, stop: impl Future<Output = ()>) -> Outcome {
    let Job { messages, acks, mut store, folder, grace } = job;
    let (archive, rejects) = (sink::append(folder.archive()), sink::append(folder.rejects()));
    let entry = |error: Error| error.downcast_ref().map(Reject::line);
    let plumbing = Plumbing::new();
    let messages = plumbing.source(source::receiver(messages));
    messages.ack(|message| message.token).pipe(sink::each(move |token| acks.send(token)));
    let rows = messages.pipe(Recipience::new().try_convert(parse));
    rows.catch().pipe(Recipience::new().filter_map(entry)).pipe(rejects);
    rows.branch().pipe(Recipience::new().convert(|row: Row| row.line())).pipe(archive);
    // A broker may send only 20 messages ahead of their acks, so a wait of 200 ms would allow 100 a
    // second. Batches still fill up while the store is busy.
    let batches = rows.pipe(Recipience::new().batch(BATCH, Duration::from_millis(1)));
    batches.pipe(sink::each_blocking(move |rows| store.insert(rows)));
    Ok(plumbing.start()?.run_until(stop, grace).await?)
}
