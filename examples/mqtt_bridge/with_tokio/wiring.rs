//! One loop: it takes the messages that wait, writes to the three files at once, and acknowledges.

use std::path::PathBuf;

use tokio::fs::{File, OpenOptions};
use tokio::io::AsyncWriteExt;
use tokio::sync::Notify;
use tokio::{select, task, time, try_join};

use crate::command::{BATCH, Job, Outcome};
use crate::folder::naming;
use crate::row::parse;

pub async fn run(job: Job, stop: impl Future<Output = ()>) -> Outcome {
    let Job { mut messages, acks, mut store, folder, grace } = job;
    let stopping = Notify::new();
    let storing = async {
        let mut archive = open(folder.archive()).await?;
        let mut rejects = open(folder.rejects()).await?;
        File::open(&folder.path).await?.sync_all().await?;
        loop {
            let mut batch = Vec::new();
            select! {
                () = stopping.notified() => messages.close(),
                count = messages.recv_many(&mut batch, BATCH) => if count == 0 { return Ok(()) },
            }
            let tokens = Vec::from_iter(batch.iter().map(|message| message.token));
            let (mut rows, mut bad) = (Vec::new(), String::new());
            for message in batch {
                match parse(message) {
                    Ok(row) => rows.push(row),
                    Err(reject) => bad += &reject.line(),
                }
            }
            let lines = rows.iter().map(|row| row.line()).collect();
            let insert = task::spawn_blocking(move || store.insert(rows).map(|()| store));
            (store, ..) = try_join!(async { Ok(insert.await??) }, archive(lines), rejects(bad))?;
            tokens.into_iter().for_each(|token| acks.send(token));
        }
    };
    let deadline = async {
        stop.await;
        stopping.notify_one();
        time::sleep(grace).await;
    };
    select! {
        stored = storing => stored,
        () = deadline => Err(format!("aborted: it did not drain within {grace:?}").into()),
    }
}

/// Gives a function that appends to the file and syncs it.
async fn open(path: PathBuf) -> Outcome<impl AsyncFnMut(String) -> Outcome> {
    let file = OpenOptions::new().create(true).append(true).open(&path).await;
    let mut file = file.map_err(|error| naming(&path, error))?;
    Ok(async move |lines: String| {
        if !lines.is_empty() {
            file.write_all(lines.as_bytes()).await.map_err(|error| naming(&path, error))?;
            // `sync_data` would keep a failed write's error for the next write.
            file.flush().await.map_err(|error| naming(&path, error))?;
            file.sync_data().await.map_err(|error| naming(&path, error))?;
        }
        Ok(())
    })
}
