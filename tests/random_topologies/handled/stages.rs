//! Builds the nodes of a plan.

use std::time::Duration;

use recipience::{Overflow, Recipience, op, role};

use super::holder::Holder;
use super::item::Item;
use super::oracle::Oracle;
use super::plan::{Failure, Node, Operator, Settings, Stage};
use super::{streams, windows};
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
            let results = Vec::from_iter((0..streams::result_count(&item)).map(|_| item.clone()));
            item.handle();
            results
        }),
        Stage::FlatMapStream(pause) => {
            base.flat_map_stream(move |item| streams::of_copies(item, pause, failure))
        }
        Stage::SwitchMap(pause) => base
            .inspect(Item::excuse)
            .switch_map(move |item| streams::replaceable(item, pause, failure))
            .inspect(Item::see),
        Stage::Operator(it) => add_operator(base, it, None, failure, oracle),
        Stage::PerKey(keys, it) => add_operator(base, it, Some(keys), failure, oracle),
        Stage::Window(plan) => windows::add(base, plan, oracle),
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
    }
}

fn add_operator<In: Send + 'static, Role: role::Gives>(
    base: Recipience<In, Item, Role>,
    operator: Operator,
    keys: Option<u32>,
    failure: Option<Failure>,
    oracle: Oracle,
) -> Recipience<In, Item, Role> {
    let seed = oracle.lock().now();
    let join = move |all| Item::joined(all, &oracle);
    match operator {
        Operator::Batch { max, has_timer, is_weighed, has_markers } => {
            let batch = op::batch(max, if has_timer { TICK } else { NEVER });
            let batch = if is_weighed { batch.weighing(10, Item::weight) } else { batch };
            let batch = if has_markers { batch.closing_on(|it| it.number % 5 == 1) } else { batch };
            apply(base, batch, keys).convert(join)
        }
        Operator::Ready { max, is_weighed } => {
            let ready = op::ready(max);
            let ready = if is_weighed { ready.weighing(10, Item::weight) } else { ready };
            apply(base, ready, keys).convert(join)
        }
        Operator::Debounce { has_limit } => {
            let calm =
                if has_limit { op::debounce(NEVER).at_most(TICK) } else { op::debounce(TICK) };
            apply(base.inspect(Item::excuse), calm, keys).inspect(Item::see)
        }
        Operator::RateLimit => {
            apply(base, op::rate_limit(60 / keys.unwrap_or(1) as usize, TICK), keys)
        }
        Operator::Holder(habits) => apply(base, Holder::new(habits, failure, seed), keys),
    }
}

fn apply<In: Send + 'static, Role: role::Gives, O: op::Operator<Item> + Clone>(
    base: Recipience<In, Item, Role>,
    operator: O,
    keys: Option<u32>,
) -> Recipience<In, O::Out, Role> {
    match keys {
        Some(keys) => base.apply(op::per_key(move |item: &Item| item.number % keys, operator)),
        None => base.apply(operator),
    }
}
