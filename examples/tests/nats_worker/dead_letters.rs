//! A job ends only once its dead letter is stored.

use async_nats::jetstream::consumer::pull;
use serde_json::Value;

use super::broker::{Broker, until};
use super::{ENDLESS, job_with_a_long_subject, log_of, stop};

/// The server's own notices have none.
async fn reasons(broker: &Broker) -> Vec<Value> {
    let letters = broker.messages("DEAD").await;
    let read = |payload| serde_json::from_slice::<Value>(payload).unwrap()["reason"].take();
    letters.iter().map(|letter| read(&letter.payload)).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn jobs_whose_worker_is_killed_on_their_last_try_get_dead_letters_after_a_restart() {
    let mut broker = Broker::start().await;
    let killed = broker.worker(&[ENDLESS, "--tries=1", "--ack-wait=3"]);
    broker.submit(0..5).await;
    until("it held them", async || broker.consumer().await.num_ack_pending == 5).await;
    drop(killed);
    broker.restart().await;

    let _next = broker.worker(&[]);
    until("all were set aside", async || broker.count("DEAD").await >= 5).await;
    broker.until_settled().await;
    assert_eq!(broker.dead_letters().await, Vec::from_iter((1..=5).map(|job| (job, 1))));
    assert_eq!(reasons(&broker).await, ["the worker that held it did not report back"; 5]);
    assert_eq!(broker.count("RESULTS").await, 0, "none was tried again");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dead_letter_outlasts_a_missing_stream_and_the_death_of_the_worker_that_waits_for_it() {
    let broker = Broker::start().await;
    let mut killed = broker.worker(&["--tries=1", "--ack-wait=3"]);
    broker.jetstream.delete_stream("DEAD").await.unwrap();
    broker.submit_raw(&job_with_a_long_subject()).await;
    let waits = log_of(&mut killed).filter(|line| line.contains("DEAD has not confirmed"));
    assert_eq!(waits.take(2).count(), 2);
    assert_eq!(broker.consumer().await.num_ack_pending, 1);
    drop(killed);

    // It makes the stream anew.
    let _next = broker.worker(&[]);
    until("it was set aside", async || broker.count("DEAD").await > 0).await;
    broker.until_settled().await;
    assert_eq!(broker.dead_letters().await, [(1, 1)]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_consumer_with_no_spare_deliveries_keeps_its_tries_and_the_worker_names_the_risk() {
    let broker = Broker::start().await;
    stop(&mut broker.worker(&[]));
    broker.replace_consumer(pull::Config { max_deliver: 2, ..Default::default() }).await;
    let mut worker = broker.worker(&[]);
    broker.submit_raw(&job_with_a_long_subject()).await;
    until("it was set aside", async || broker.count("DEAD").await > 0).await;
    assert_eq!(broker.dead_letters().await, [(1, 2)]);
    assert_eq!(reasons(&broker).await[0], "its subject has 4075 bytes; the limit is 4000");
    let log = stop(&mut worker);
    assert!(log.contains("the description `tries=2` and a max_deliver of 5"), "{log}");
}
