use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use async_nats::jetstream::{self, consumer::pull::OrderedConfig};
use futures::StreamExt;
use tokio::time::timeout;

use crate::process::*;

const JOBS: usize = 10_000;

fn start_server(folder: &Path) -> (Running, String) {
    let log = folder.join("log");
    let mut command = Command::new("nats-server");
    command.args(["--jetstream", "--addr=127.0.0.1", "--port=-1", "--store_dir"]).arg(folder);
    let server = Running::start(command.arg("--log").arg(&log));
    let text = || fs::read_to_string(&log).unwrap_or_default();
    eventually("the server was ready", || text().contains("Server is ready"));
    let address =
        text().split_once("client connections on ").unwrap().1.lines().next().unwrap().to_owned();
    (server, address)
}

fn start_worker(address: &str) -> Running {
    let mut worker = Running::start(example("nats_worker").args([address, "--ack-wait=2"]));
    assert_eq!(worker.line(), "ready");
    worker
}

#[tokio::test(flavor = "multi_thread")]
async fn every_job_gets_its_result_though_one_of_two_workers_is_killed_halfway() {
    let folder = tempfile::tempdir().unwrap();
    let (_server, address) = start_server(folder.path());
    let mut workers = vec![start_worker(&address), start_worker(&address)];
    let jetstream = jetstream::new(async_nats::connect(&address).await.unwrap());
    let stored = jetstream.get_stream("RESULTS").await.unwrap();
    let mut stored =
        stored.create_consumer(OrderedConfig::default()).await.unwrap().messages().await.unwrap();

    let (mut results, mut answered_by) = (HashMap::new(), HashSet::new());
    let mut published = 0;
    while results.len() < JOBS {
        // Never far ahead of the results, so that there is work both in flight and to come at the kill.
        while published < JOBS.min(results.len() + 1_000) {
            let job = "word ".repeat(published % 7);
            drop(jetstream.publish(format!("jobs.{published}"), job.into()).await.unwrap());
            published += 1;
        }
        let result = timeout(Duration::from_secs(60), stored.next()).await;
        let result =
            result.unwrap_or_else(|_| panic!("only {} results", results.len())).unwrap().unwrap();
        answered_by.insert(result.headers.as_ref().unwrap().get("Worker").unwrap().to_string());
        results.insert(result.subject.to_string(), result.payload.clone());
        if results.len() == JOBS / 2 {
            assert_eq!(answered_by.len(), 2, "the workers share the jobs");
            workers.truncate(1);
        }
    }
    for job in 0..JOBS {
        assert_eq!(results[&format!("results.{job}")], (job % 7).to_string());
    }

    let jobs = jetstream.get_stream("JOBS").await.unwrap();
    let all_acknowledged =
        async { while jobs.consumer_info("workers").await.unwrap().num_ack_pending > 0 {} };
    timeout(Duration::from_secs(60), all_acknowledged).await.unwrap();
}
