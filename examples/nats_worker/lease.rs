//! A job that this worker holds, until it is acknowledged, given back or set aside.

use std::fmt;
use std::time::Duration;

use async_nats::jetstream::context::PublishError;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::{AckKind, Message};
use recipience::{BoxError, Error};
use tokio::task::JoinSet;

use crate::report;
use crate::terms::{DEAD_LETTERS, Terms};

/// The wait before a failed job's next try grows by this much with each try.
const BACKOFF: Duration = Duration::from_secs(1);

/// The wait before a stream that refused a message is asked again.
pub const REFUSAL_PAUSE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Lease {
    pub job: Message,
    /// The same for every try of one job, and for no other job, even if JOBS is made anew.
    pub id: String,
    sequence: u64,
    deliveries: i64,
    max_tries: i64,
    /// Dropping it stops the renewal.
    _renewal: JoinSet<()>,
}

impl Lease {
    /// Keeps telling the server that the job is in hand, so `ack_wait` may be shorter than a job.
    pub fn hold(job: Message, terms: Terms) -> Result<Self, BoxError> {
        let info = job.info()?;
        let (sequence, deliveries) = (info.stream_sequence, info.delivered);
        let id = format!("{sequence}-{}", info.published.unix_timestamp_nanos());

        let (mut renewal, (_, acker)) = (JoinSet::new(), job.clone().split());
        renewal.spawn(async move {
            loop {
                tokio::time::sleep(terms.ack_wait / 3).await;
                let Ok(()) = acker.ack_with(AckKind::Progress).await else { return };
            }
        });
        Ok(Self { job, id, sequence, deliveries, max_tries: terms.tries, _renewal: renewal })
    }

    /// Such a job has come only to be set aside.
    pub fn is_past_its_tries(&self) -> bool {
        self.deliveries > self.max_tries
    }

    fn tries(&self) -> i64 {
        self.deliveries.min(self.max_tries)
    }

    /// The client's `double_ack` takes any reply for a yes, even the 503 that says that nobody heard.
    async fn answer(&self, answer: AckKind) -> Result<(), BoxError> {
        let subject = self.job.reply.clone().ok_or("it has no reply subject")?;
        let reply = self.job.context.client().request(subject, answer.into()).await?;
        match reply.status {
            Some(status) if !status.is_success() => Err(format!("status {status}").into()),
            _ => Ok(()),
        }
    }

    pub async fn acknowledge(self) -> Result<(), String> {
        let acknowledged = self.answer(AckKind::Ack).await;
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
    /// Has the server hand the job out again later, or sets it aside if that was its last try.
    pub async fn give_back(error: Error) -> Result<(), Error> {
        let Some(failed @ Self { lease, .. }) = error.downcast_ref() else { return Err(error) };
        report(failed);
        if lease.tries() == lease.max_tries {
            failed.set_aside().await;
            return Ok(());
        }
        let later = AckKind::Nak(Some(BACKOFF * lease.tries().try_into().unwrap_or(u32::MAX)));
        if let Err(error) = lease.answer(later).await {
            report(format_args!("{lease} was not given back, and waits out its lease: {error}"));
        }
        Ok(())
    }

    /// Ends the job only once its dead letter is safe, and holds the lease until then.
    async fn set_aside(&self) {
        let lease = &self.lease;
        while let Err(error) = self.store_dead_letter().await {
            report(format_args!("{lease} waits, since DEAD has not confirmed its letter: {error}"));
            tokio::time::sleep(REFUSAL_PAUSE).await;
        }
        if let Err(error) = lease.answer(AckKind::Term).await {
            report(format_args!("{lease} is set aside, but may come again: {error}"));
        }
    }

    /// With the field names of the server's own notice, so that one reader serves for both.
    async fn store_dead_letter(&self) -> Result<(), PublishError> {
        let Self { lease, reason } = self;
        let letter = serde_json::json!({
            "stream": "JOBS",
            "consumer": "workers",
            "stream_seq": lease.sequence,
            "deliveries": lease.tries(),
            "reason": reason,
        });
        let letter =
            PublishMessage::build().message_id(&lease.id).payload(letter.to_string().into());
        lease.job.context.send_publish(DEAD_LETTERS, letter).await?.await.map(drop)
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
        write!(f, "{} failed on try {}: {}", self.lease, self.lease.tries(), self.reason)
    }
}

impl std::error::Error for Failed {}
