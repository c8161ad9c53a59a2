//! The streams and the consumer that all workers share, and the terms on which a job is leased.

use std::time::Duration;

use async_nats::jetstream::Context;
use async_nats::jetstream::consumer::{self, AckPolicy, PullConsumer, pull};
use async_nats::jetstream::stream::{self, DiscardPolicy, Stream};
use recipience::BoxError;

use crate::report;

/// Workers store their dead letters here. So does the server, once and unconfirmed, when a job has
/// used up its spare deliveries too, as one does that no worker can read.
pub const DEAD_LETTERS: &str = "$JS.EVENT.ADVISORY.CONSUMER.MAX_DELIVERIES.JOBS.workers";

/// The server hands a job out this many times more than it may be tried, so that another worker
/// can store the dead letter if one dies on the last try.
const SPARE_DELIVERIES: i64 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    pub ack_wait: Duration,
    pub tries: i64,
}

impl Terms {
    /// Makes the streams and the durable consumer, unless another worker has. Gives the consumer,
    /// and the terms that it holds.
    pub async fn declare(
        self,
        jetstream: &Context,
        replicas: usize,
    ) -> Result<(PullConsumer, Self), BoxError> {
        declare_stream(jetstream, "RESULTS", "results.>", replicas).await?;
        declare_stream(jetstream, "DEAD", DEAD_LETTERS, replicas).await?;
        let jobs = declare_stream(jetstream, "JOBS", "jobs.>", replicas).await?;
        let config = pull::Config {
            durable_name: Some("workers".into()),
            // Servers before 2.10 have no other place for a setting of our own.
            description: Some(format!("tries={}", self.tries)),
            ack_policy: AckPolicy::Explicit,
            ack_wait: self.ack_wait,
            max_deliver: self.tries + SPARE_DELIVERIES,
            // Each worker bounds its own leases. The default, 1,000 for all, would starve a large pool.
            max_ack_pending: -1,
            ..Default::default()
        };
        let consumer: PullConsumer = jobs.get_or_create_consumer("workers", config).await?;
        let kept = Self::of(&consumer.cached_info().config)?;
        if kept != self {
            let tries =
                if kept.tries == i64::MAX { "unlimited".into() } else { kept.tries.to_string() };
            report(format_args!(
                "the consumer `workers` keeps its ack_wait of {:?} and its {tries} tries",
                kept.ack_wait
            ));
        }
        Ok((consumer, kept))
    }

    fn of(consumer: &consumer::Config) -> Result<Self, &'static str> {
        if consumer.ack_policy != AckPolicy::Explicit {
            return Err(
                "the consumer `workers` would lose failed jobs; its ack_policy must be explicit",
            );
        }
        if consumer.headers_only {
            return Err(
                "the consumer `workers` would send empty jobs; it must not be headers_only",
            );
        }
        let deliveries = if consumer.max_deliver > 0 { consumer.max_deliver } else { i64::MAX };
        let stated = consumer.description.as_deref().and_then(|text| text.strip_prefix("tries="));
        let stated = stated.and_then(|tries| tries.parse().ok()).filter(|&tries: &i64| tries > 0);
        let tries = stated.unwrap_or(deliveries).min(deliveries);
        if tries == consumer.max_deliver {
            report(format_args!(
                "a job may get no dead letter if its worker dies on the last try; give the consumer \
                 `workers` the description `tries={tries}` and a max_deliver of {}",
                tries.saturating_add(SPARE_DELIVERIES)
            ));
        }
        Ok(Self { ack_wait: consumer.ack_wait, tries })
    }
}

async fn declare_stream(
    jetstream: &Context,
    name: &str,
    subject: &str,
    replicas: usize,
) -> Result<Stream, BoxError> {
    let config = stream::Config {
        name: name.into(),
        subjects: vec![subject.into()],
        // By default, a limit that is set later would make room by discarding the oldest messages.
        discard: DiscardPolicy::New,
        num_replicas: replicas,
        ..Default::default()
    };
    let stream = jetstream.get_or_create_stream(config).await?;
    let kept = &stream.cached_info().config;
    if kept.discard == DiscardPolicy::Old && (kept.max_messages > 0 || kept.max_bytes > 0) {
        report(format_args!(
            "{name} loses its oldest messages when full; set its discard to `new`"
        ));
    }
    if kept.num_replicas < replicas {
        report(format_args!("{name} keeps its num_replicas of {}", kept.num_replicas));
    }
    Ok(stream)
}
