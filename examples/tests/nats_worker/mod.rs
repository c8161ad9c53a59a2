mod broker;
mod dead_letters;
mod setup;

use std::collections::HashSet;
use std::io::{BufRead, BufReader};

use async_nats::jetstream::stream::{Config, DiscardPolicy};
use rustix::process::Signal;

use crate::process::*;
use broker::{Broker, until};

/// Longer than any test.
const ENDLESS: &str = "--delay=3600000";

fn log_of(worker: &mut Running) -> impl Iterator<Item = String> + use<> {
    BufReader::new(worker.child.stderr.take().unwrap()).lines().map(Result::unwrap)
}

fn stop(worker: &mut Running) -> String {
    signal(worker, Signal::TERM);
    let output = exit_of(worker);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

fn job_with_a_long_subject() -> Vec<u8> {
    format!("PUB jobs.{} 1\r\nx\r\n", "x".repeat(4070)).into()
}

const JOB_WITH_A_LATIN_1_SUBJECT: &[u8] = b"PUB jobs.caf\xe9 1\r\nx\r\n";

#[tokio::test(flavor = "multi_thread")]
async fn each_of_10_000_jobs_gets_a_result_or_a_dead_letter_through_a_restart_a_stop_and_a_kill() {
    let mut broker = Broker::start().await;
    let flags = ["--ack-wait=2", "--delay=5"];
    let [mut stopped, killed, mut last] = [(); 3].map(|()| broker.worker(&flags));
    let mut poison = vec![broker.submit_raw(&job_with_a_long_subject()).await];
    poison.push(broker.submit_raw(JOB_WITH_A_LATIN_1_SUBJECT).await);

    // Each blow follows a fresh lot of jobs, so that there is work both in flight and to come.
    let under_load = async |broker: &Broker, lot: std::ops::Range<usize>| {
        broker.submit(lot.clone()).await;
        let begun = async || broker.count("RESULTS").await > lot.start as u64;
        until("the lot was begun", begun).await;
    };
    under_load(&broker, 0..3000).await;
    broker.restart().await;
    under_load(&broker, 3000..6000).await;
    assert!(stop(&mut stopped).contains("disconnected"));
    under_load(&broker, 6000..9000).await;
    drop(killed);
    broker.submit(9000..9998).await;

    until("all had results", async || broker.count("RESULTS").await >= 9998).await;
    until("two were set aside", async || broker.dead_letters().await.len() >= 2).await;
    broker.until_settled().await;
    broker.assert_results(9998).await;
    let dead: Vec<_> = broker.dead_letters().await.into_iter().map(|(job, _)| job).collect();
    assert_eq!(dead, poison);
    let results = broker.messages("RESULTS").await;
    let workers: HashSet<_> = results
        .iter()
        .map(|r| r.headers.as_ref().unwrap().get("Worker").unwrap().as_str())
        .collect();
    assert_eq!(workers.len(), 3, "the workers share the jobs");
    stop(&mut last);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_poison_job_is_set_aside_after_its_tries_and_costs_its_neighbours_none() {
    let broker = Broker::start().await;
    stop(&mut broker.worker(&["--ack-wait=3", "--tries=2"]));
    let poisons = [
        &job_with_a_long_subject(),
        JOB_WITH_A_LATIN_1_SUBJECT,
        b"HPUB jobs.header 18 19\r\nNATS/1.0\r\nA: \xff\r\n\r\nx\r\n",
    ];
    let mut expected = Vec::new();
    // Those that no worker can read use the three spare deliveries too.
    for (index, (poison, deliveries)) in poisons.into_iter().zip([2, 5, 5]).enumerate() {
        expected.push((broker.submit_raw(poison).await, deliveries));
        broker.submit(index * 20..index * 20 + 20).await;
    }

    let mut worker = broker.worker(&[]);
    until("three were set aside", async || broker.count("DEAD").await >= 3).await;
    broker.until_settled().await;
    broker.assert_results(60).await;
    assert_eq!(broker.dead_letters().await, expected);
    let log = stop(&mut worker);
    assert!(log.contains("keeps its ack_wait of 3s and its 2 tries"), "{log}");
    assert!(log.contains("job 1 failed on try 2: its subject has 4075 bytes"), "{log}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_that_hangs_is_set_aside() {
    let broker = Broker::start().await;
    let mut worker = broker.worker(&[ENDLESS, "--timeout=1", "--tries=1"]);
    broker.submit(0..1).await;
    until("it was set aside", async || broker.count("DEAD").await > 0).await;
    assert_eq!(broker.dead_letters().await, [(1, 1)]);
    assert!(stop(&mut worker).contains("job 1 failed on try 1: it took longer than 1s"));
}

#[tokio::test(flavor = "multi_thread")]
async fn sigterm_finishes_every_leased_job_and_takes_no_more() {
    let broker = Broker::start().await;
    let mut worker = broker.worker(&["--delay=500", "--ack-wait=3600", "--grace=3600"]);
    broker.submit(0..5000).await;
    until("it was at work", async || broker.count("RESULTS").await > 0).await;
    stop(&mut worker);

    // A busy server may confirm an acknowledgement before its counts show it.
    until("no lease was left", async || broker.consumer().await.num_ack_pending == 0).await;
    let consumer = broker.consumer().await;
    assert!(consumer.num_pending > 0);
    broker.assert_results(consumer.delivered.consumer_sequence as usize).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_gives_up_when_its_grace_is_over() {
    let broker = Broker::start().await;
    let mut worker = broker.worker(&[ENDLESS, "--grace=1"]);
    broker.submit(0..1).await;
    until("it was at work", async || broker.consumer().await.num_ack_pending == 1).await;
    signal(&worker, Signal::INT);
    assert!(complaint(exit_of(&mut worker)).contains("gave up after 1 s"));
}

#[tokio::test(flavor = "multi_thread")]
async fn seven_slow_workers_all_get_work_and_each_leases_one_job_more_than_it_does() {
    let broker = Broker::start().await;
    let mut workers = Vec::new();
    for count in 1..=7 {
        workers.push(broker.worker(&[ENDLESS, "--concurrency=170", "--ack-wait=3600"]));
        broker.submit((count - 1) * 300..count * 300).await;
        let leased = async || broker.consumer().await.num_ack_pending;
        until("the new worker was busy", async || leased().await >= count * 171).await;
        assert_eq!(leased().await, count * 171);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_waits_past_its_ack_wait_for_a_full_stream_and_loses_no_try() {
    let broker = Broker::start().await;
    let results = |max_messages| Config {
        name: "RESULTS".into(),
        subjects: vec!["results.>".into()],
        discard: DiscardPolicy::New,
        max_messages,
        ..Default::default()
    };
    broker.jetstream.create_stream(results(1)).await.unwrap();
    let mut worker = broker.worker(&["--ack-wait=6", "--tries=1"]);
    broker.submit(0..2).await;
    // They are 2 s apart.
    assert_eq!(
        log_of(&mut worker).filter(|line| line.contains("RESULTS refuses")).take(5).count(),
        5
    );

    broker.jetstream.update_stream(results(-1)).await.unwrap();
    until("both had results", async || broker.count("RESULTS").await == 2).await;
    assert_eq!(broker.dead_letters().await, []);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_ends_when_its_consumer_is_deleted() {
    let broker = Broker::start().await;
    let mut worker = broker.worker(&[]);
    broker.jetstream.delete_stream("JOBS").await.unwrap();
    let output = exit_of(&mut worker);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr).unwrap().ends_with("of the stream JOBS is gone\n"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_acknowledgement_that_nobody_hears_is_reported() {
    let broker = Broker::start().await;
    let mut worker = broker.worker(&["--grace=3600"]);
    broker.limit("RESULTS", 1).await;
    broker.submit(0..2).await;
    let mut log = log_of(&mut worker);
    let mut await_refusal = || log.find(|line| line.contains("RESULTS refuses")).unwrap();
    await_refusal();
    // A worker that still asked for jobs would end as soon as its consumer went.
    signal(&worker, Signal::TERM);
    await_refusal();
    await_refusal();

    let jobs = broker.jetstream.get_stream("JOBS").await.unwrap();
    jobs.delete_consumer("workers").await.unwrap();
    broker.limit("RESULTS", -1).await;
    let last = log.last().unwrap();
    assert!(last.contains("is done, but may come again: no responders"), "{last}");
}
