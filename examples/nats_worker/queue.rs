//! The streams and the consumer that all workers share, and taking jobs from them.

use std::time::Duration;

use async_nats::connection::State;
use async_nats::jetstream::consumer::{self, AckPolicy, PullConsumer, pull};
use async_nats::jetstream::context::ConsumerInfoErrorKind;
use async_nats::jetstream::{self, Context, stream};
use async_nats::{Message, ServerAddr, StatusCode, Subject, Subscriber};
use async_stream::try_stream;
use futures::{FutureExt, Stream, StreamExt};
use recipience::{BoxError, CancellationToken};
use tokio::time::sleep;

use crate::connection::Connection;
use crate::lease::Lease;
use crate::report;

/// The server announces here each job that has used up its tries. Only it can count them all: a job
/// may crash its worker, or be one that no worker can read.
const DEAD_LETTERS: &str = "$JS.EVENT.ADVISORY.CONSUMER.MAX_DELIVERIES.JOBS.workers";

/// How long a request waits at the server for a job, and so how long an idle worker takes to stop.
const REQUEST_LIFE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Terms {
    pub ack_wait: Duration,
    pub tries: u16,
}

/// The client drops its connection, with all that is on its way, when it meets a subject or a header
/// that it cannot parse. So jobs have a connection to themselves and come one at a time: such a job
/// then costs no other job a try.
pub struct Queue {
    jobs: Connection,
    consumer: PullConsumer,
    inbox: Subject,
    answers: Subscriber,
    results: Context,
}

impl Queue {
    pub async fn join(server: ServerAddr, terms: Terms) -> Result<Self, BoxError> {
        let jobs = Connection::open(&server, "jobs").await?;
        let results = jetstream::new(Connection::open(&server, "results").await?.client);
        let consumer = declare(&jetstream::new(jobs.client.clone()), &terms)
            .await
            .map_err(|error| format!("cannot set up the queue on JetStream: {error}"))?;

        let consumer::Config { ack_wait, max_deliver, .. } = consumer.cached_info().config;
        if (ack_wait, max_deliver) != (terms.ack_wait, terms.tries.into()) {
            report(format_args!(
                "the consumer `workers` keeps its ack_wait of {ack_wait:?} and max_deliver of {max_deliver}"
            ));
        }
        let inbox = Subject::from(jobs.client.new_inbox());
        let answers = jobs.client.subscribe(inbox.clone()).await?;
        Ok(Self { jobs, consumer, inbox, answers, results })
    }

    /// Leases a job whenever it is read. After `stop` it ends, once its last request is answered.
    pub fn leases(
        mut self,
        stop: CancellationToken,
    ) -> impl Stream<Item = Result<Lease, BoxError>> {
        let ack_wait = self.consumer.cached_info().config.ack_wait;
        try_stream! {
            while stop.run_until_cancelled(self.connected()).await.is_some() {
                if let Some(message) = self.request().await? {
                    let job = jetstream::Message { message, context: self.results.clone() };
                    yield Lease::hold(job, ack_wait)?;
                }
            }
        }
    }

    async fn connected(&mut self) {
        self.jobs.changes.mark_unchanged();
        while self.jobs.client.connection_state() != State::Connected {
            let Ok(()) = self.jobs.changes.changed().await else { return };
        }
    }

    async fn request(&mut self) -> Result<Option<Message>, BoxError> {
        // A request that was given up for lost may have been answered after all.
        let mut answer = self.answers.next().now_or_never().flatten();
        if answer.is_none() {
            let one =
                pull::BatchConfig { batch: 1, expires: Some(REQUEST_LIFE), ..Default::default() };
            self.consumer.request_batch(one, self.inbox.clone()).await?;
            answer = tokio::select! {
                biased;
                answer = self.answers.next() => Some(answer.ok_or("the connection is closed")?),
                Ok(()) = self.jobs.changes.changed() => return Ok(None),
                () = sleep(REQUEST_LIFE + PATIENCE) => None,
            };
        }
        match answer {
            // A job's own headers can give it a status, but only a job expects a reply.
            Some(job) if job.reply.is_some() => return Ok(Some(job)),
            Some(Message { status: Some(StatusCode::TIMEOUT), .. }) => return Ok(None),
            Some(Message { description: Some(why), .. }) => report(format_args!("no job: {why:?}")),
            _ => report("no job: JetStream does not answer"),
        }
        self.check_consumer().await?;
        sleep(REQUEST_LIFE).await;
        Ok(None)
    }

    /// Any other trouble may pass. Making the consumer anew here would do every job again.
    async fn check_consumer(&self) -> Result<(), BoxError> {
        use ConsumerInfoErrorKind::{NotFound, StreamNotFound};
        match self.consumer.get_info().await {
            Err(error) if matches!(error.kind(), NotFound | StreamNotFound) => {
                Err("the consumer `workers` of the stream JOBS is gone".into())
            }
            _ => Ok(()),
        }
    }
}

/// Makes the streams and the durable consumer, unless another worker has.
async fn declare(jetstream: &Context, terms: &Terms) -> Result<PullConsumer, BoxError> {
    let stream = |name: &str, subject: &str| stream::Config {
        name: name.into(),
        subjects: vec![subject.into()],
        ..Default::default()
    };
    jetstream.get_or_create_stream(stream("RESULTS", "results.>")).await?;
    jetstream.get_or_create_stream(stream("DEAD", DEAD_LETTERS)).await?;
    let jobs = jetstream.get_or_create_stream(stream("JOBS", "jobs.>")).await?;
    let config = pull::Config {
        durable_name: Some("workers".into()),
        ack_policy: AckPolicy::Explicit,
        ack_wait: terms.ack_wait,
        max_deliver: terms.tries.into(),
        // Each worker bounds its own leases. The default, 1,000 for all, would starve a large pool.
        max_ack_pending: -1,
        ..Default::default()
    };
    Ok(jobs.get_or_create_consumer("workers", config).await?)
}
