use std::collections::{HashSet, VecDeque};

use futures::{StreamExt, TryFutureExt};
use tokio::task::JoinSet;

use super::ledger::{BACKLOG, CONCURRENCY, Update, Updates, apply};
use crate::work::Outcome;

pub async fn run(updates: Updates) -> Outcome {
    let mut updates = updates.fuse();
    let (mut waiting, mut busy) = (VecDeque::<Update>::new(), HashSet::new());
    let mut calls = JoinSet::new();
    let error = loop {
        while calls.len() < CONCURRENCY
            && let Some(index) = waiting.iter().position(|update| !busy.contains(&update.account))
        {
            let update = waiting.remove(index).unwrap();
            let account = update.account;
            busy.insert(account);
            calls.spawn(apply(update).map_ok(move |()| account));
        }
        tokio::select! {
            Some(update) = updates.next(), if waiting.len() < BACKLOG => waiting.push_back(update),
            Some(ended) = calls.join_next() => match ended {
                Ok(Ok(account)) => _ = busy.remove(&account),
                Ok(Err(error)) => break error,
                Err(panic) => break panic.into(),
            },
            else => return Ok(()),
        }
    };
    while calls.join_next().await.is_some() {}
    Err(error)
}
