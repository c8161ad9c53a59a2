//! Builds the nodes of a plan.

use std::time::Duration;

use recipience::{Overflow, Recipience, role};

use super::holder::Holder;
use super::item::Item;
use super::oracle::Oracle;
use super::plan::{Failure, Node, Settings, Stage};
use crate::run::TICK;

/// Longer than a run may take.
pub const NEVER: Duration = Duration::from_secs(3_600);

pub fn relay(node: &Node, oracle: &Oracle) -> Recipience<Item> {
    let base = bounded(Recipience::<Item>::new(), node.settings, oracle);
    let is_keyed = node.settings.is_keyed && matches!(node.stages[..], [(Stage::Async(_), _), ..]);
    staged(if is_keyed { base.ordered_by(|item| item.number % 3) } else { base }, node, oracle)
}

pub fn bounded<Out, Role: role::Takes>(
    base: Recipience<Item, Out, Role>,
    settings: Settings,
    oracle: &Oracle,
) -> Recipience<Item, Out, Role> {
    let Some((capacity, policy)) = settings.bound else { return base };
    oracle.lock().has_trouble |= policy == Overflow::Fail;
    base.capacity(capacity).overflow(policy)
}

pub fn staged<In: Send + 'static, Role: role::Gives>(
    base: Recipience<In, Item, Role>,
    node: &Node,
    oracle: &Oracle,
) -> Recipience<In, Item, Role> {
    let base = base.concurrency(node.settings.concurrency);
    let base = if node.settings.is_unordered { base.unordered() } else { base };
    let base = if node.settings.is_parallel { base.parallel() } else { base };
    node.stages.iter().fold(base, |base, &(stage, failure)| add(base, stage, failure, oracle))
}

fn add<In: Send + 'static, Role: role::Gives>(
    base: Recipience<In, Item, Role>,
    stage: Stage,
    failure: Option<Failure>,
    oracle: &Oracle,
) -> Recipience<In, Item, Role> {
    let oracle = oracle.clone();
    match stage {
        Stage::Sync => base.try_convert(move |item| item.attempt(failure)),
        Stage::Blocking => base.try_convert_blocking(move |item| item.attempt(failure)),
        Stage::Async(pause) => base.try_convert_async(move |item| async move {
            item.see();
            pause.before(item.number).await;
            item.attempt(failure)
        }),
        Stage::Filter(period) => base.filter_map(move |item| {
            if item.number.is_multiple_of(period) {
                item.handle();
                return None;
            }
            Some(item)
        }),
        Stage::FlatMap => base.flat_map(|item| {
            item.see();
            let results =
                Vec::from_iter((0..[1, 3, 0, 2][item.number as usize % 4]).map(|_| item.clone()));
            item.handle();
            results
        }),
        Stage::Batch { max, has_timer } => base
            .batch(max, if has_timer { TICK } else { NEVER })
            .convert(move |all| Item::joined(all, &oracle)),
        Stage::Debounce => base.inspect(Item::excuse).debounce(TICK).inspect(Item::see),
        Stage::RateLimit => base.rate_limit(60, TICK),
        Stage::Fold => {
            let total = base.fold(Vec::new(), |mut all, item| {
                item.keep();
                all.push(item);
                all
            });
            // In a fork that comes after the end, nobody would wait for the total of nothing.
            total.filter(|all| !all.is_empty()).convert(move |all| Item::joined(all, &oracle))
        }
        Stage::Take(count) => {
            oracle.lock().has_trouble = true;
            base.take(count)
        }
        Stage::Holder(habits) => {
            let seed = oracle.lock().now();
            base.apply(Holder::new(habits, failure, seed))
        }
    }
}
