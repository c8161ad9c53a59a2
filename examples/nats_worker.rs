//! A worker on NATS JetStream. It answers each message on `jobs.ID` with its number of words on
//! `results.ID`. Run several copies, on any machines, and they share the jobs.
//!
//! ```text
//! jobs --- count --- publish --- acknowledge
//! ```
//!
//! A job is acknowledged only after the server has confirmed that it stored the result. So each job
//! gets its result at least once: if a worker dies between the two, another does the job again.

use std::process::{self, ExitCode};
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::{self, Context, Message, stream};
use clap::Parser;
use recipience::{BoxError, Recipience, plumbing, recipience, sink, source};

/// Round trips to the server that overlap, and jobs that are fetched at a time.
const IN_FLIGHT: usize = 64;

/// Counts the words of each job on NATS JetStream.
#[derive(Parser)]
#[command(name = "nats_worker")]
struct Arguments {
    /// The server, as HOST:PORT or a nats:// URL
    server: String,
    /// How long a job may go unacknowledged before another worker gets it. The first worker sets it
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    ack_wait: u64,
}

/// The job travels with its result, to be acknowledged at the end.
#[recipience(input = Message, convert = Self::count)]
struct Counted {
    job: Message,
    words: usize,
}

impl Counted {
    fn count(job: Message) -> Self {
        let words = String::from_utf8_lossy(&job.payload).split_whitespace().count();
        Self { job, words }
    }

    async fn publish(self, jetstream: Context) -> Result<Message, BoxError> {
        let subject = self.job.subject.replacen("jobs", "results", 1);
        let mut headers = async_nats::HeaderMap::new();
        headers.insert("Worker", process::id().to_string());
        let confirmation =
            jetstream.publish_with_headers(subject, headers, self.words.to_string().into());
        confirmation.await?.await?;
        Ok(self.job)
    }
}

async fn work(arguments: Arguments) -> Result<(), BoxError> {
    let jetstream = jetstream::new(async_nats::connect(&arguments.server).await?);
    let consumer = shared_consumer(&jetstream, Duration::from_secs(arguments.ack_wait)).await?;

    let jobs =
        source::try_stream(consumer.stream().max_messages_per_batch(IN_FLIGHT).messages().await?);
    let publish = Recipience::<Counted>::new()
        .try_convert_async(move |counted| counted.publish(jetstream.clone()))
        .concurrency(IN_FLIGHT)
        .unordered();
    let acknowledge =
        sink::each_async(async |job: Message| job.double_ack().await).concurrency(IN_FLIGHT);
    let net = plumbing!(jobs => pipe(count: Counted) => pipe(publish) => pipe(acknowledge));

    println!("ready");
    Ok(net.flow.await?)
}

/// Makes the streams and the durable consumer, unless another worker has.
async fn shared_consumer(
    jetstream: &Context,
    ack_wait: Duration,
) -> Result<PullConsumer, BoxError> {
    let stream = |name: &str| stream::Config {
        name: name.to_uppercase(),
        subjects: vec![format!("{name}.>")],
        ..Default::default()
    };
    jetstream.get_or_create_stream(stream("results")).await?;
    let jobs = jetstream.get_or_create_stream(stream("jobs")).await?;
    let durable_name = Some("workers".into());
    let config = pull::Config {
        durable_name,
        ack_policy: AckPolicy::Explicit,
        ack_wait,
        ..Default::default()
    };
    Ok(jobs.get_or_create_consumer("workers", config).await?)
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = work(Arguments::parse()).await else { return ExitCode::SUCCESS };
    eprintln!("nats_worker: {error}");
    ExitCode::FAILURE
}
