//! A flow that is wired within a span runs within it, and lets go of it when it ends.

use std::process::Command;
use std::sync::{Arc, Mutex};
use std::{env, thread};

use recipience::{Outlet, Recipience, plumbing, sink};
use tracing::span::Id;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::{LookupSpan, Registry};

/// Set in the process that runs the test for one filter.
const FILTER: &str = "RECIPIENCE_TEST_FILTER";

/// Notes the outermost span of each event, and the closing of `request`.
#[derive(Clone, Default)]
struct Seen(Arc<Mutex<Vec<String>>>);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Seen {
    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let root = context.event_scope(event).and_then(|scope| scope.from_root().next());
        let root = root.map_or("no span", |span| span.name());
        if event.metadata().target() == "app" {
            self.0.lock().unwrap().push(format!("in {root}"));
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        if context.span(&id).is_some_and(|span| span.name() == "request") {
            self.0.lock().unwrap().push("closed".into());
        }
    }
}

/// Enables every span for itself, whatever other layers filter out.
struct Curious;

impl<S: Subscriber> Layer<S> for Curious {}

fn note(item: u8) -> u8 {
    tracing::info!(target: "app", "at work");
    item
}

async fn serve(parallel: bool, seen: &Seen) {
    let net = tracing::info_span!(target: "app", "request").in_scope(|| {
        let steps = Recipience::<u8>::new()
            .convert(note)
            .convert_async(async |item| note(item))
            .convert_blocking(note);
        let each = sink::each(|item| _ = note(item));
        let each_async = sink::each_async(async |item| _ = note(item));
        let each_blocking = sink::each_blocking(|item| _ = note(item));
        let consume = sink::consume(|items: Outlet<u8>| items.each(|item| _ = note(item)));
        plumbing!(steps => fork(each, each_async, each_blocking, consume); parallel = parallel)
    });
    let (kept_inlet, kept_handle) = (net.steps.clone(), net.flow.handle());
    net.steps.pipe(1).unwrap();
    net.flow.drain();
    net.flow.await.unwrap();
    let seen = std::mem::take(&mut *seen.0.lock().unwrap());
    assert_eq!(seen, [&["in request"; 7][..], &["closed"]].concat());
    drop((kept_inlet, kept_handle));
}

fn check(subscriber: impl Subscriber + Send + Sync, seen: &Seen) {
    // The pool's threads need it too, so it must be the whole process's.
    tracing::subscriber::set_global_default(subscriber).unwrap();
    let runtime = tokio::runtime::Runtime::new().unwrap();
    (0..100).for_each(|round| runtime.block_on(serve(round % 2 == 0, seen)));
}

#[test]
fn every_convert_and_sink_runs_within_the_span_which_closes_with_the_flow() {
    if let Ok(filter) = env::var(FILTER) {
        let (seen, registry) = (Seen::default(), Registry::default());
        let only_app = Targets::new().with_default(Level::WARN).with_target("app", Level::INFO);
        match filter.as_str() {
            "none" => check(registry.with(seen.clone()), &seen),
            "global" => check(registry.with(seen.clone()).with(only_app), &seen),
            _ => check(registry.with(Curious).with(seen.clone().with_filter(only_app)), &seen),
        }
        return;
    }
    for filter in ["none", "global", "one layer's"] {
        let mut this_test = Command::new(env::current_exe().unwrap());
        this_test.args([thread::current().name().unwrap(), "--exact"]).env(FILTER, filter);
        let report = String::from_utf8(this_test.output().unwrap().stdout).unwrap();
        assert!(report.contains(" 1 passed"), "with the filter {filter}: {report}");
    }
}
