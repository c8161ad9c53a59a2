//! A `nats-server` of the test's own, and what its streams hold.

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::ops::Range;
use std::process::{Command, Stdio};
use std::time::Duration;

use async_nats::jetstream::{self, Context, consumer, stream};
use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::process::*;

pub struct Broker {
    server: Running,
    pub address: String,
    pub jetstream: Context,
    folder: TempDir,
}

impl Broker {
    pub async fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (server, address) = serve(&folder, "-1", &[]);
        Self { server, jetstream: connect(&address).await, address, folder }
    }

    pub async fn restart(&mut self) {
        signal(&self.server, Signal::INT);
        self.server.child.wait().unwrap();
        (self.server, _) = serve(&self.folder, self.address.rsplit_once(':').unwrap().1, &[]);
        self.jetstream = connect(&self.address).await;
    }

    pub fn worker(&self, flags: &[&str]) -> Running {
        let mut command = example("nats_worker");
        let mut worker =
            Running::start(command.arg(&self.address).args(flags).stderr(Stdio::piped()));
        assert_eq!(worker.line(), "ready");
        worker
    }

    /// Job `n` has `n % 7` words.
    pub async fn submit(&self, jobs: Range<usize>) {
        let mut confirmations = Vec::new();
        for job in jobs {
            let words = "word ".repeat(job % 7).into();
            confirmations.push(self.jetstream.publish(format!("jobs.{job}"), words).await.unwrap());
        }
        for confirmation in confirmations {
            confirmation.await.unwrap();
        }
    }

    /// For a job that our client would refuse to send. Gives its number in JOBS.
    pub async fn submit_raw(&self, command: &[u8]) -> u64 {
        let before = self.count("JOBS").await;
        let mut socket = TcpStream::connect(&self.address).unwrap();
        let hello = b"CONNECT {\"verbose\":false,\"headers\":true}\r\n";
        socket.write_all(&[hello, command, b"PING\r\n"].concat()).unwrap();
        assert!(BufReader::new(&socket).lines().any(|line| line.unwrap() == "PONG"));
        until("the job was stored", async || self.count("JOBS").await > before).await;
        before + 1
    }

    pub async fn count(&self, stream: &str) -> u64 {
        self.jetstream.get_stream(stream).await.unwrap().cached_info().state.messages
    }

    /// Changes nothing else about the stream.
    pub async fn limit(&self, stream: &str, max_messages: i64) {
        let config = self.jetstream.get_stream(stream).await.unwrap().cached_info().config.clone();
        self.jetstream.update_stream(stream::Config { max_messages, ..config }).await.unwrap();
    }

    /// Puts one of the user's making in place of the consumer that a worker made.
    pub async fn replace_consumer(&self, config: consumer::pull::Config) {
        let jobs = self.jetstream.get_stream("JOBS").await.unwrap();
        jobs.delete_consumer("workers").await.unwrap();
        let durable_name = Some("workers".into());
        jobs.create_consumer(consumer::pull::Config { durable_name, ..config }).await.unwrap();
    }

    pub async fn consumer(&self) -> consumer::Info {
        let jobs = self.jetstream.get_stream_no_info("JOBS").await.unwrap();
        jobs.consumer_info("workers").await.unwrap()
    }

    pub async fn until_settled(&self) {
        until("every job was settled", async || {
            let consumer = self.consumer().await;
            consumer.num_pending == 0 && consumer.num_ack_pending == 0
        })
        .await;
    }

    pub async fn messages(&self, stream: &str) -> Vec<async_nats::Message> {
        use futures::{StreamExt, TryStreamExt};

        let stream = self.jetstream.get_stream(stream).await.unwrap();
        let count = stream.cached_info().state.messages as usize;
        let reader =
            stream.create_consumer(consumer::pull::OrderedConfig::default()).await.unwrap();
        let messages = reader.messages().await.unwrap().take(count);
        messages.map_ok(|message| message.message).try_collect().await.unwrap()
    }

    /// Checks that each of the first `jobs` has its result, and that there is no other.
    pub async fn assert_results(&self, jobs: usize) {
        let results = self.messages("RESULTS").await;
        let words: HashMap<_, _> =
            results.iter().map(|r| (r.subject.as_str(), &r.payload)).collect();
        for job in 0..jobs {
            let found = words.get(&*format!("results.{job}"));
            assert_eq!(
                **found.unwrap_or_else(|| panic!("no result for {job}")),
                (job % 7).to_string()
            );
        }
        assert_eq!(words.len(), jobs);
    }

    /// Each job's number in JOBS, and its tries.
    pub async fn dead_letters(&self) -> Vec<(u64, u64)> {
        let read = |letter: async_nats::Message| {
            let letter: Value = serde_json::from_slice(&letter.payload).unwrap();
            (letter["stream_seq"].as_u64().unwrap(), letter["deliveries"].as_u64().unwrap())
        };
        let mut letters: Vec<_> = self.messages("DEAD").await.into_iter().map(read).collect();
        letters.sort_unstable();
        letters.dedup();
        letters
    }
}

pub fn serve(folder: &TempDir, port: &str, flags: &[&str]) -> (Running, String) {
    let log = folder.path().join("log");
    fs::write(&log, "").unwrap();
    let mut command = Command::new("nats-server");
    command.args(flags).args(["--jetstream", "--addr=127.0.0.1", "--port", port, "--store_dir"]);
    let server = Running::start(command.arg(folder.path()).arg("--log").arg(&log));
    let text = || fs::read_to_string(&log).unwrap();
    eventually("the server was ready", || text().contains("Server is ready"));
    let address =
        text().split_once("client connections on ").unwrap().1.lines().next().unwrap().to_owned();
    (server, address)
}

async fn connect(address: &str) -> Context {
    let mut jetstream = jetstream::new(async_nats::connect(address).await.unwrap());
    jetstream.set_timeout(Duration::from_secs(60));
    jetstream
}

/// As `eventually`, for what must be asked of the server.
pub async fn until(what: &str, mut has_happened: impl AsyncFnMut() -> bool) {
    let asking = async {
        while !has_happened().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    let happened = tokio::time::timeout(Duration::from_secs(300), asking).await;
    assert!(happened.is_ok(), "it never happened that {what}");
}
