use recipience::{plumbing, sink, source};

use super::ledger::{BACKLOG, CONCURRENCY, Update, Updates, apply};
use crate::work::Outcome;

pub async fn run(updates: Updates) -> Outcome {
    let ledger = sink::each_async(apply).ordered_by(|update: &Update| update.account);
    let ledger = ledger.concurrency(CONCURRENCY).capacity(BACKLOG);
    Ok(plumbing!(updates = source::stream(updates) => pipe(ledger)).flow.await?)
}
