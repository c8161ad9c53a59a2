//! A debounce for each key, beside a `DelayQueue`.

pub fn run(_: &tokio::runtime::Runtime) {}
