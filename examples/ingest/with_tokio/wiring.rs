//! Two loops, joined by a bounded channel: one parses and rejects, and one looks up and stores.

use std::pin::pin;
use std::sync::Arc;

use futures::{StreamExt, TryFutureExt};
use tokio::fs::OpenOptions;
use tokio::io::{AsyncWriteExt, BufWriter};
use tokio::sync::{Notify, Semaphore, mpsc};
use tokio::{runtime, select, task, time};
use tokio_stream::wrappers::ReceiverStream;

use crate::command::{BACKLOG, BATCH, BATCH_WAIT, BUDGET, Job, Outcome};
use crate::record::{LOOKUPS, enrich, parse};

pub async fn run(job: Job, stop: impl Future<Output = ()>) -> Outcome {
    let Job { input, directory, mut store, rejects, grace } = job;
    let (sender, mut lines) = mpsc::channel(BACKLOG);
    let (records, parsed) = mpsc::channel(BACKLOG);
    let (budget, runtime) = (Arc::new(Semaphore::new(BUDGET)), runtime::Handle::current());
    input.on_line(move |line| {
        let share = runtime.block_on(budget.clone().acquire_many_owned(line.text.len() as u32));
        sender.blocking_send((line, share)).is_ok()
    });

    let (stopping, path) = (&Notify::new(), rejects.path.display().to_string());
    let parsing = async move {
        let file = OpenOptions::new().create(true).append(true).open(&rejects.path).await?;
        let mut file = BufWriter::new(file);
        loop {
            select! {
                () = stopping.notified() => lines.close(),
                () = records.closed() => break,
                line = lines.recv() => match line.map(|(line, share)| (parse(line), share)) {
                    Some((Ok(record), share)) => _ = records.send((record, share)).await,
                    Some((Err(bad), _)) => file.write_all(rejects.entry(&bad).as_bytes()).await?,
                    None => break,
                },
            }
            if lines.is_empty() {
                file.flush().await?;
            }
        }
        file.flush().await
    };
    let parsing = parsing.map_err(|error| format!("{path}: {error}").into());

    let storing = async move {
        let rows = ReceiverStream::new(parsed)
            .map(|(record, share)| enrich(record, directory.clone()).map_ok(|row| (row, share)))
            .buffered(LOOKUPS);
        let mut batches = pin!(tokio_stream::StreamExt::chunks_timeout(rows, BATCH, BATCH_WAIT));
        while let Some(batch) = batches.next().await {
            let (batch, _shares): (_, Vec<_>) = batch.into_iter().collect::<Result<_, _>>()?;
            store = task::spawn_blocking(move || store.insert(batch).map(|()| store)).await??;
        }
        Ok(())
    };

    let deadline = async {
        stop.await;
        stopping.notify_one();
        time::sleep(grace).await;
    };
    // Not `try_join`: when one loop fails, the other must finish what it has.
    select! {
        (stored, parsed) = futures::future::join(storing, parsing) => Outcome::and(stored, parsed),
        () = deadline => Err("aborted: the deadline passed".into()),
    }
}
