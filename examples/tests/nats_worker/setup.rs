//! Logging in, and the streams and the consumer that a worker makes or finds.

use async_nats::jetstream::consumer::{AckPolicy, pull};
use async_nats::jetstream::stream;

use super::broker::{Broker, serve};
use super::stop;
use crate::process::*;

#[test]
fn it_logs_in_with_the_password_or_token_in_its_url_and_never_prints_a_wrong_one() {
    for (flags, login) in [
        (&["--user=ann", "--pass=p@ss/é%x"][..], "ann:p%40ss%2Fé%x"),
        (&["--auth=sesame"], "sesame"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let (_server, address) = serve(&folder, "-1", flags);
        let url = format!("nats://{login}@{address}");
        assert_eq!(Running::start(example("nats_worker").arg(url)).line(), "ready");

        let wrong = example("nats_worker").arg(format!("ann:mistyped@{address}")).output();
        let refusal = complaint(wrong.unwrap());
        assert!(refusal.contains("authorization violation"), "{refusal}");
        assert!(!refusal.contains("mistyped"), "{refusal}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_that_is_given_a_limit_refuses_new_messages_and_keeps_the_old() {
    let broker = Broker::start().await;
    stop(&mut broker.worker(&[]));
    for name in ["JOBS", "RESULTS", "DEAD"] {
        broker.limit(name, 1).await;
        let stream = broker.jetstream.get_stream(name).await.unwrap();
        let subject = stream.cached_info().config.subjects[0].replace('>', "a");
        let store = async |text: &'static str| {
            broker.jetstream.publish(subject.clone(), text.into()).await.unwrap().await
        };
        store("old").await.unwrap();
        store("new").await.unwrap_err();
        assert_eq!(broker.messages(name).await[0].payload, "old");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_that_discards_old_messages_or_has_too_few_replicas_is_named() {
    let broker = Broker::start().await;
    let (name, subjects) = ("JOBS".into(), vec!["jobs.>".into()]);
    let jobs = stream::Config { name, subjects, max_messages: 9, ..Default::default() };
    broker.jetstream.create_stream(jobs).await.unwrap();
    let log = stop(&mut broker.worker(&[]));
    assert!(log.contains("JOBS loses its oldest messages when full"), "{log}");
    let log = stop(&mut broker.worker(&["--replicas=3"]));
    assert!(log.contains("DEAD keeps its num_replicas of 1"), "{log}");
}

#[tokio::test(flavor = "multi_thread")]
async fn replicas_are_asked_of_the_server_which_refuses_them_when_it_is_alone() {
    let broker = Broker::start().await;
    let output = example("nats_worker").args([&broker.address, "--replicas=3"]).output();
    let refusal = complaint(output.unwrap());
    assert!(refusal.contains("replicas > 1 not supported"), "{refusal}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_consumer_that_would_lose_or_empty_jobs_is_refused() {
    let broker = Broker::start().await;
    stop(&mut broker.worker(&[]));
    for (ack_policy, headers_only, mend) in [
        (AckPolicy::All, false, "ack_policy must be explicit"),
        (AckPolicy::Explicit, true, "must not be headers_only"),
    ] {
        let config = pull::Config { ack_policy, headers_only, ..Default::default() };
        broker.replace_consumer(config).await;
        let refusal = complaint(example("nats_worker").arg(&broker.address).output().unwrap());
        assert!(refusal.contains(mend), "{refusal}");
    }
}
