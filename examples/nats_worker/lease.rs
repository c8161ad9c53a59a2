//! A job that this worker holds, until it is acknowledged or given back.

use std::fmt;
use std::time::Duration;

use async_nats::jetstream::{AckKind, Message};
use recipience::{BoxError, Error};
use tokio::task::JoinSet;

use crate::report;

/// The wait before a failed job's next try grows by this much with each try.
const BACKOFF: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Lease {
    pub job: Message,
    /// The same for every try of one job, and for no other job, even if JOBS is made anew.
    pub id: String,
    sequence: u64,
    tries: u32,
    /// Dropping it stops the renewal.
    _renewal: JoinSet<()>,
}

impl Lease {
    /// Keeps telling the server that the job is in hand, so `ack_wait` may be shorter than a job.
    pub fn hold(job: Message, ack_wait: Duration) -> Result<Self, BoxError> {
        let info = job.info()?;
        let (sequence, tries) = (info.stream_sequence, info.delivered.try_into()?);
        let id = format!("{sequence}-{}", info.published.unix_timestamp_nanos());

        let (mut renewal, (_, acker)) = (JoinSet::new(), job.clone().split());
        renewal.spawn(async move {
            loop {
                tokio::time::sleep(ack_wait / 3).await;
                let Ok(()) = acker.ack_with(AckKind::Progress).await else { return };
            }
        });
        Ok(Self { job, id, sequence, tries, _renewal: renewal })
    }

    pub async fn acknowledge(self) -> Result<(), String> {
        let acknowledged = self.job.double_ack().await;
        acknowledged.map_err(|error| format!("{self} is done, but may come again: {error}"))
    }

    pub fn fail(self, reason: impl Into<String>) -> Failed {
        Failed { lease: self, reason: reason.into() }
    }
}

/// A try that went wrong. `catch` passes on only the error, so that carries the lease.
#[derive(Debug)]
pub struct Failed {
    lease: Lease,
    reason: String,
}

impl Failed {
    /// The server hands the job out again later, or sets it aside if that was its last try.
    pub async fn give_back(error: Error) -> Result<(), Error> {
        let Some(failed @ Self { lease, .. }) = error.downcast_ref() else { return Err(error) };
        report(failed);
        let later = AckKind::Nak(Some(BACKOFF * lease.tries));
        if let Err(error) = lease.job.double_ack_with(later).await {
            report(format_args!("{lease} was not given back, and waits out its lease: {error}"));
        }
        Ok(())
    }
}

/// By its number in JOBS, as in a dead letter. Its subject is a stranger's text, and may be huge.
impl fmt::Display for Lease {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "job {}", self.sequence)
    }
}

impl fmt::Display for Failed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} failed on try {}: {}", self.lease, self.lease.tries, self.reason)
    }
}

impl std::error::Error for Failed {}
