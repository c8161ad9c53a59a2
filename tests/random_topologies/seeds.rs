//! Runs a check on many seeds. `RECIPIENCE_CASES` sets how many, and `RECIPIENCE_SEED` the first.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tokio::runtime::{Builder, Runtime};

pub fn one_thread() -> Runtime {
    Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

pub fn several_threads() -> Runtime {
    Builder::new_multi_thread().enable_time().worker_threads(3).build().unwrap()
}

pub fn check_many<Plan: Debug>(cases: u64, random: fn(u64) -> Plan, check: impl Fn(&Plan)) {
    let setting =
        |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    for seed in (setting("RECIPIENCE_SEED", 0)..).take(setting("RECIPIENCE_CASES", cases) as usize)
    {
        let plan = random(seed);
        let checked = catch_unwind(AssertUnwindSafe(|| check(&plan)));
        assert!(checked.is_ok(), "seed {seed}: {plan:?}");
    }
}
