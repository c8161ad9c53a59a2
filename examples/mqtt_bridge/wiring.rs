//! ```text
//! messages -+- rows -+- batches --- store
//!           :        +- lines --- archive
//!           :        +! reasons --- rejects
//!           +. acks
//! ```

use std::time::Duration;

use recipience::{Error, Recipience, op, plumbing, sink, source};

use crate::command::{BATCH, Job, Outcome};
use crate::row::{Reject, Row, parse};

pub async fn run(job: Job, stop: impl Future<Output = ()>) -> Outcome {
    let Job { messages, acks, mut store, folder, grace } = job;
    let (archive, rejects) = (sink::append(folder.archive()), sink::append(folder.rejects()));
    let entry = |error: Error| error.downcast_ref().map(Reject::line);
    // A broker may send only 20 messages ahead of their acks, so a wait of 200 ms would allow 100 a
    // second. Batches still fill up while the store is busy.
    let net = plumbing!(
        messages = source::receiver(messages)
            => ack(message => acks(message.token))
            => pipe(rows = Recipience::new().try_convert(parse))
            => catch(reasons = Recipience::new().filter_map(entry) => pipe(rejects))
            => fork(lines = Recipience::new().convert(|row: Row| row.line()) => pipe(archive))
            => pipe(batches = op::batch(BATCH, Duration::from_millis(1)))
            => pipe(store = sink::each_blocking(move |rows| store.insert(rows)));
        acks = sink::each(move |token| acks.send(token))
    );
    Ok(net.flow.run_until(stop, grace).await?)
}
