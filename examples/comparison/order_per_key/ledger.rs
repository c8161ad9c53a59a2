use futures::stream::BoxStream;

use crate::work::{Outcome, Work};

pub const BACKLOG: usize = 100;
pub const CONCURRENCY: usize = 8;

pub type Updates = BoxStream<'static, Update>;

pub struct Update {
    pub account: u64,
    pub work: Work,
}

pub async fn apply(update: Update) -> Outcome {
    update.work.run().await
}
