//! Builds the nodes of a plan.

use std::sync::Arc;

use futures::{TryStreamExt, stream};
use recipience::{Recipience, op, role};

use crate::plan::{Node, Style};
use crate::run::{Item, Refused, TICK, dawdle};
use crate::shuffler::Shuffler;

pub fn relay(index: usize, node: &Node) -> Recipience<Item> {
    let bounded = |(capacity, policy)| Recipience::new().capacity(capacity).overflow(policy);
    let base: Recipience<Item> = node.bound.map_or_else(Recipience::new, bounded);
    let is_keyed = node.style == Style::Keyed;
    converting(if is_keyed { base.ordered_by(key) } else { base }, index, node)
}

pub fn converting<In: Send + 'static, Role: role::Gives>(
    base: Recipience<In, Item, Role>,
    index: usize,
    node: &Node,
) -> Recipience<In, Item, Role> {
    let base = base.meta("name", index).concurrency(node.concurrency);
    let base = if node.unordered { base.unordered() } else { base };
    let base = node.read_ahead.into_iter().fold(base, Recipience::read_ahead);
    let rules = node.clone();
    let work = move |mut item: Item| match rules.fails_on(item.label.number) {
        true if rules.fails_by_panic => std::panic::resume_unwind(Box::new("on purpose")),
        true => Err(Refused(item.label)),
        false => {
            item.label = item.label.past(index);
            Ok(item)
        }
    };
    let slow_work = {
        let work = Arc::new(work.clone());
        move |item: Item| {
            let work = Arc::clone(&work);
            async move {
                dawdle(item.label.number.wrapping_mul(index as u32 + 5) % 3).await;
                work(item)
            }
        }
    };
    let size = node.concurrency;
    let working = match node.style {
        Style::Plain => return base,
        Style::Sync => base.try_convert(work),
        Style::Blocking => base.try_convert_blocking(work),
        Style::Through => base.through(|input| input.map_ok(|item| item)).try_convert(work),
        Style::Async | Style::Keyed => base.try_convert_async(slow_work),
        Style::Streamed => base.flat_map_stream(move |item| stream::once(slow_work(item))),
        Style::Switched => base.switch_map(move |item| stream::once(slow_work(item))),
        Style::Shuffled => base.apply(Shuffler::new(size, work)),
        Style::ShuffledPerKey => base.apply(op::per_key(key, Shuffler::new(size, work))),
        Style::Paced => base.rate_limit(1_000, TICK).try_convert(work),
        Style::PacedPerKey => {
            base.apply(op::per_key(key, op::rate_limit(100, TICK))).try_convert(work)
        }
        Style::Debounced => base.debounce(TICK).try_convert(work),
        Style::Impatient => base.apply(op::debounce(9 * TICK).at_most(TICK)).try_convert(work),
        Style::DebouncedPerKey => {
            base.apply(op::per_key(key, op::debounce(TICK))).try_convert(work)
        }
        Style::Batched => base.batch(size, TICK).flat_map(|all| all).try_convert(work),
        Style::BatchedPerKey => {
            let batches = base.apply(op::per_key(key, op::batch(size, TICK)));
            batches.flat_map(|all| all).try_convert(work)
        }
        Style::Weighed => {
            let batch = op::batch(size, TICK).weighing(20, weight);
            let batches = base.apply(batch.closing_on(|item| item.label.number % 11 == 0));
            batches.flat_map(|all| all).try_convert(work)
        }
        Style::Ready => {
            let groups = base.apply(op::ready(size).weighing(200, weight));
            groups.flat_map(|all| all).try_convert(work)
        }
        Style::Windowed => {
            let mut times = (0..).map(|place| TICK * place);
            let windows = op::window(TICK * size as u32, move |_| times.next().unwrap());
            let all = windows.fold(Vec::new, |all, item: &Item| all.push(item.clone()));
            base.apply(all).flat_map(|window| window.value).try_convert(work)
        }
        Style::Folded => {
            let all = base.fold(Vec::new(), |mut all, item| {
                all.push(item);
                all
            });
            all.flat_map(|all| all).try_convert(work)
        }
    };
    let node = node.clone();
    working.filter_map(move |item| (!node.skips(item.label.number)).then_some(item))
}

fn key(item: &Item) -> u32 {
    item.label.key()
}

fn weight(item: &Item) -> usize {
    [3, 0, 8, 25, 1][key(item) as usize]
}
