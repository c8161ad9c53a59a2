//! `zip`, beside a channel on each side.

pub fn run(_: &tokio::runtime::Runtime) {}
