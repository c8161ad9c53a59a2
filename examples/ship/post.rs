//! Posting a batch until the server says yes, or refuses it for good.

use std::error::Error;
use std::iter;
use std::sync::Arc;
use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use bytes::Bytes;
use recipience::BoxError;
use reqwest::header::{CONTENT_TYPE, LOCATION, RETRY_AFTER};
use reqwest::{Client, Response, StatusCode, Url, redirect};

use crate::event::{Event, json_lines};
use crate::report::report;

const BACKOFF: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(100))
    .with_max_delay(Duration::from_secs(10))
    .with_jitter()
    .without_max_times();

/// For an answer, and for what a server may ask by `Retry-After`.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// The status is the answer, so a body that stalls must not hold that up.
const WAIT_FOR_WORDS: Duration = Duration::from_secs(1);

/// How many bytes of an answer go into a message.
const QUOTED: usize = 200;

pub struct Server {
    client: Client,
    url: Url,
    /// Without the password and the query, which may hold a key.
    shown: String,
}

enum Failure {
    ForNow { reason: String, wait: Option<Duration> },
    ForGood { reason: String },
}

impl Server {
    pub fn at(url: &str) -> Result<Arc<Self>, BoxError> {
        let wrong = |cause| format!("wrong URL: {cause}; write it like http://localhost:8080/logs");
        let url = Url::parse(url).map_err(|error| wrong(error.to_string()))?;
        #[allow(deprecated, reason = "it has no post-quantum key exchange, but builds far sooner")]
        let _is_installed_already = rustls::crypto::ring::default_provider().install_default();
        // A redirect can turn a POST into a GET, whose 200 would pass for a yes.
        let client = Client::builder().redirect(redirect::Policy::none()).timeout(LONGEST_WAIT);
        let client = match url.scheme() {
            "https" => client,
            // So that it runs on a system that has no certificates.
            "http" => client.tls_certs_only([]),
            _ => return Err(wrong("it must begin with http:// or https://".into()).into()),
        };
        let client = client.build().map_err(|error| first_cause(&error))?;
        let shown = format!("{}{}", url.origin().ascii_serialization(), url.path());
        Ok(Arc::new(Self { client, url, shown }))
    }

    pub async fn post(self: Arc<Self>, batch: Vec<Event>) -> Result<(), String> {
        let (body, mut reported) = (Bytes::from(json_lines(batch)), None);
        let tries = (|| self.try_once(body.clone()))
            .retry(BACKOFF)
            .adjust(|failure, backoff| match failure {
                Failure::ForNow { wait, .. } => backoff.max(*wait),
                Failure::ForGood { .. } => None,
            })
            .notify(|failure, _| {
                if reported.replace(failure.reason().to_owned()).as_deref()
                    != Some(failure.reason())
                {
                    report(format!("{}: {}; trying again", self.shown, failure.reason()));
                }
            });
        tries.await.map_err(|failure| format!("{}: {}", self.shown, failure.reason()))?;
        if reported.is_some() {
            report(format!("{}: it has taken the batch", self.shown));
        }
        Ok(())
    }

    async fn try_once(&self, body: Bytes) -> Result<(), Failure> {
        let request =
            self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/x-ndjson");
        let answer = request.body(body).send().await.map_err(|error| match error.is_builder() {
            true => Failure::ForGood { reason: first_cause(&error.without_url()) },
            false => Failure::ForNow { reason: first_cause(&error.without_url()), wait: None },
        })?;
        let (status, wait) = (answer.status(), retry_after(&answer));
        let moved =
            answer.headers().get(LOCATION).and_then(|to| to.to_str().ok()?.split('?').next());
        let moved = moved.filter(|_| status.is_redirection()).map(|to| format!("use {to}"));
        // Reading a short answer to its end also frees the connection for the next post.
        let words = tokio::time::timeout(WAIT_FOR_WORDS, first_words(answer)).await;
        let words = moved.unwrap_or(words.unwrap_or_default());
        let is_busy = matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS);
        let reason = format!("the server answered {status}");
        if status.is_success() {
            Ok(())
        } else if is_busy || status.is_server_error() {
            Err(Failure::ForNow { reason, wait })
        } else if words.is_empty() {
            Err(Failure::ForGood { reason })
        } else {
            Err(Failure::ForGood { reason: format!("{reason}: {words}") })
        }
    }
}

impl Failure {
    fn reason(&self) -> &str {
        let (Self::ForNow { reason, .. } | Self::ForGood { reason }) = self;
        reason
    }
}

fn retry_after(answer: &Response) -> Option<Duration> {
    let seconds = answer.headers().get(RETRY_AFTER)?.to_str().ok()?.parse().ok()?;
    Some(Duration::from_secs(seconds).min(LONGEST_WAIT))
}

async fn first_words(mut answer: Response) -> String {
    let mut words = Vec::new();
    while words.len() < QUOTED {
        let Ok(Some(chunk)) = answer.chunk().await else { break };
        words.extend(chunk.iter().take(QUOTED - words.len()));
    }
    String::from_utf8_lossy(&words).trim().to_owned()
}

/// The errors around it say only that a request failed.
fn first_cause(error: &(dyn Error + 'static)) -> String {
    iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}
