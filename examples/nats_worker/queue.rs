//! Taking jobs from the consumer that all workers share.

use std::time::Duration;

use async_nats::connection::State;
use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::jetstream::context::ConsumerInfoErrorKind;
use async_nats::jetstream::{self, Context};
use async_nats::{Message, ServerAddr, StatusCode, Subject, Subscriber};
use async_stream::try_stream;
use futures::{FutureExt, Stream, StreamExt};
use recipience::{BoxError, CancellationToken};
use tokio::time::sleep;

use crate::connection::Connection;
use crate::lease::Lease;
use crate::report;
use crate::terms::Terms;

/// How long a request waits at the server for a job, and so how long an idle worker takes to stop.
const REQUEST_LIFE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(5);

/// The client drops its connection, with all that is on its way, when it meets a subject or a header
/// that it cannot parse. So jobs have a connection to themselves and come one at a time: such a job
/// then costs no other job a try.
pub struct Queue {
    jobs: Connection,
    consumer: PullConsumer,
    terms: Terms,
    inbox: Subject,
    answers: Subscriber,
    results: Context,
}

impl Queue {
    pub async fn join(server: ServerAddr, terms: Terms, replicas: usize) -> Result<Self, BoxError> {
        let jobs = Connection::open(&server, "jobs").await?;
        let results = jetstream::new(Connection::open(&server, "results").await?.client);
        let (consumer, terms) = terms
            .declare(&jetstream::new(jobs.client.clone()), replicas)
            .await
            .map_err(|error| format!("cannot set up the queue on JetStream: {error}"))?;
        let inbox = Subject::from(jobs.client.new_inbox());
        let answers = jobs.client.subscribe(inbox.clone()).await?;
        Ok(Self { jobs, consumer, terms, inbox, answers, results })
    }

    /// Leases a job whenever it is read. After `stop` it ends, once its last request is answered.
    pub fn leases(
        mut self,
        stop: CancellationToken,
    ) -> impl Stream<Item = Result<Lease, BoxError>> {
        try_stream! {
            while stop.run_until_cancelled(self.connected()).await.is_some() {
                if let Some(message) = self.request().await? {
                    let job = jetstream::Message { message, context: self.results.clone() };
                    yield Lease::hold(job, self.terms)?;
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
