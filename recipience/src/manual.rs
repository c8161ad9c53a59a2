//! The manual. Its pages are also in the package's `docs` folder.

// The pages are plain Markdown, where brackets and addresses need no escaping.
#![allow(rustdoc::bare_urls, rustdoc::broken_intra_doc_links)]

macro_rules! pages {
    ($($name:ident: $file:literal, $summary:literal;)+) => {$(
        #[doc = concat!($summary, "\n")]
        #[doc = include_str!(concat!("../docs/", $file))]
        #[doc = concat!("\n<script>\n", include_str!("manual.js"), "</script>")]
        pub mod $name {}
    )+};
}

pages! {
    across_machines: "across-machines.md", "Workers on NATS JetStream.";
    architecture: "architecture.md", "The engine on one page, and how it is tested.";
    backpressure: "backpressure.md", "What waits where when a consumer is slow, and how to bound it.";
    batches: "batches.md", "Batches by number, weight or demand, and an operator for each key.";
    channels: "channels.md", "`mpsc`, `broadcast` and `watch` habits, and three ways to hang.";
    comparison: "comparison.md", "The same programs wired by hand, and their lengths.";
    delivery: "delivery.md", "Acks, receipts, flushes, budgets and loops.";
    endings: "endings.md", "Stopping, bad records, and what the flow reports.";
    examples: "examples.md", "The repository's example programs.";
    files: "files.md", "Atomic writes, encodings, and writers.";
    following: "following.md", "A growing file across rotations and restarts, with checkpoints.";
    guide: "guide.md", "Start here: nodes, converts, sources, sinks, and wiring at run time.";
    inspection: "inspection.md", "Stats, diagrams, a live page, Prometheus and tracing.";
    javascript: "javascript.md", "The npm package and `stream.pipeline`, call by call.";
    joins: "joins.md", "Pairs from two inputs: `zip`, `latest` and `with_latest`.";
    macros: "macros.md", "Keys, grammar, and a diagram for each shape.";
    operators: "operators.md", "Write your own operator: a step that keeps items or time.";
    performance: "performance.md", "Every measured figure, and its method.";
    platforms: "platforms.md", "Targets, panics, task-locals, runtime shutdown and real-time threads.";
    recipes: "recipes.md", "Shutdown, dead letters, retries, order per key and more.";
    streams: "streams.md", "`flat_map_stream` and `switch_map`.";
    testing: "testing.md", "Injected errors and paused time.";
    windows: "windows.md", "Totals for spans of event time, and late items.";
}
