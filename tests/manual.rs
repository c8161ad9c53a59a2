//! Runs all Rust in the README and the manual as doctests.
#![cfg(doctest)]

macro_rules! pages {
    ($($name:ident: $path:literal,)+) => {$(
        #[doc = include_str!(concat!("../", $path))]
        mod $name {}
    )+};
}

pages! {
    readme: "README.md",
    across_machines: "docs/across-machines.md",
    architecture: "docs/architecture.md",
    backpressure: "docs/backpressure.md",
    batches: "docs/batches.md",
    channels: "docs/channels.md",
    comparison: "docs/comparison.md",
    delivery: "docs/delivery.md",
    endings: "docs/endings.md",
    examples: "docs/examples.md",
    files: "docs/files.md",
    following: "docs/following.md",
    guide: "docs/guide.md",
    inspection: "docs/inspection.md",
    javascript: "docs/javascript.md",
    joins: "docs/joins.md",
    macros: "docs/macros.md",
    operators: "docs/operators.md",
    performance: "docs/performance.md",
    platforms: "docs/platforms.md",
    recipes: "docs/recipes.md",
    streams: "docs/streams.md",
    testing: "docs/testing.md",
    windows: "docs/windows.md",
}
