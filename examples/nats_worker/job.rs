//! The work itself, and storing its result.

use std::process;
use std::time::Duration;

use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::message::PublishMessage;
use recipience::recipience;
use tokio::time::{sleep, timeout};

use crate::lease::{Failed, Lease, REFUSAL_PAUSE};
use crate::report;

/// The server cuts off a client that sends a line of over 4,096 bytes, and a subject shares its line
/// with a reply address and two lengths.
const MAX_SUBJECT_BYTES: usize = 4000;

#[derive(Clone, Copy)]
pub struct Work {
    pub delay: Duration,
    pub timeout: Duration,
}

impl Work {
    /// Your own work goes here.
    async fn count_words(self, payload: &[u8]) -> usize {
        if !self.delay.is_zero() {
            sleep(self.delay).await;
        }
        String::from_utf8_lossy(payload).split_whitespace().count()
    }
}

/// The lease travels with the result, to be acknowledged at the end.
#[recipience(input = Lease, state = Work, convert = Self::count, unordered)]
pub struct Counted {
    lease: Lease,
    words: usize,
}

impl Counted {
    async fn count(lease: Lease, work: Work) -> Result<Self, Failed> {
        if lease.is_past_its_tries() {
            return Err(lease.fail("the worker that held it did not report back"));
        }
        let length = lease.job.subject.len();
        if length > MAX_SUBJECT_BYTES {
            let reason =
                format!("its subject has {length} bytes; the limit is {MAX_SUBJECT_BYTES}");
            return Err(lease.fail(reason));
        }
        match timeout(work.timeout, work.count_words(&lease.job.payload)).await {
            Ok(words) => Ok(Self { lease, words }),
            Err(_) => Err(lease.fail(format!("it took longer than {:?}", work.timeout))),
        }
    }

    /// Hands the lease on once the server has stored the result.
    pub async fn publish(self) -> Result<Lease, Failed> {
        loop {
            let Err(error) = self.store().await else { return Ok(self.lease) };
            if error.kind() == PublishErrorKind::TimedOut {
                return Err(self.lease.fail("the server did not confirm its result"));
            }
            // A full or missing RESULTS is no fault of the job's, and must not use up its tries.
            report(format_args!("{} waits, since RESULTS refuses it: {error}", self.lease));
            sleep(REFUSAL_PAUSE).await;
        }
    }

    async fn store(&self) -> Result<(), PublishError> {
        let Lease { job, id, .. } = &self.lease;
        let result = PublishMessage::build()
            .message_id(id)
            .header("Worker", process::id().to_string())
            .payload(self.words.to_string().into());
        let subject = job.subject.replacen("jobs", "results", 1);
        job.context.send_publish(subject, result).await?.await.map(drop)
    }
}
