//! Wires a plan by hand and runs it.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use futures::future::OptionFuture;
use futures::{Stream, StreamExt, join};
use recipience::{Error, Inlet, Loop, Plumbing, Recipience, Stats, Wire, audit, source};
use tokio::time::timeout;

use super::plan::{Back, Event, Item, Plan, Style};
use crate::run::{TICK, dawdle};
use crate::shuffler::Shuffler;

pub struct Outcome {
    pub result: Result<(), Error>,
    pub flush: Option<Result<(), Error>>,
    pub stats: Stats,
    pub roots_taken: u32,
    pub has_failed: bool,
    pub heard: Vec<Item>,
    /// Of an ack below the loop.
    pub tokens: Vec<Item>,
}

pub async fn run(plan: &Plan) -> Outcome {
    let mut plumbing = plan.capacity.into_iter().fold(Plumbing::new(), Plumbing::capacity);
    let finding = audit::watch(&mut plumbing, plan.shuffle);
    let (has_failed, taken) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicU32::new(0)));
    let (inlet, exit) = wire(plan, &plumbing, &has_failed, &taken);
    let exit = exit.pipe(Recipience::new().name("exit"));
    let (tokens, outlet) = (exit.ack(|&item| item).outlet(), exit.outlet());
    let mut flow = plumbing.start().unwrap();

    let producing = async {
        let Some(inlet) = inlet else { return };
        for number in 0..plan.roots {
            dawdle(number % 3).await;
            taken.fetch_add(inlet.send(plan.root(number)).await.is_ok().into(), SeqCst);
        }
    };
    let handle = flow.handle();
    let disturbing = async {
        let (turn, event) = plan.event?;
        dawdle(turn).await;
        match event {
            Event::Flush => {}
            Event::Drain => handle.drain(),
            Event::Abort => handle.abort(),
        }
        OptionFuture::from((event == Event::Flush).then(|| handle.flush())).await
    };
    let heard = read(outlet.take(plan.listener_leaves_after.unwrap_or(usize::MAX)));
    let all = async { join!(&mut flow, disturbing, heard, read(tokens), producing) };
    let ended = timeout(Duration::from_secs(60), all).await;
    let stats = flow.stats();
    assert_eq!(finding.get(), None);
    let (result, flush, heard, tokens, ()) =
        ended.unwrap_or_else(|_| panic!("it hangs\n{stats:#}"));
    let (roots_taken, has_failed) = (taken.load(SeqCst), has_failed.load(SeqCst));
    Outcome { result, flush, stats, roots_taken, has_failed, heard, tokens }
}

async fn read(items: impl Stream<Item = Result<Item, Error>>) -> Vec<Item> {
    items.filter_map(async |item| item.ok()).collect().await
}

fn wire<'p>(
    plan: &Plan,
    plumbing: &'p Plumbing,
    has_failed: &Arc<AtomicBool>,
    taken: &Arc<AtomicU32>,
) -> (Option<Inlet<Item>>, Wire<'p, Item>) {
    let mut loops = BTreeMap::new();
    let mut nodes = Vec::from_iter((0..plan.nodes.len()).map(|index| {
        let node = node(plan, index, has_failed);
        if !plan.nodes.iter().any(|it| it.back.is_some_and(|back| back.to == index)) {
            return Some(node);
        }
        let (node, back) = node.looped();
        loops.insert(index, back);
        Some(node)
    }));
    let (inlet, mut wire) = if plan.is_pulled {
        let (roots, taken) =
            (Vec::from_iter((0..plan.roots).map(|it| plan.root(it))), Arc::clone(taken));
        let source = source::iter(roots).inspect(move |_| _ = taken.fetch_add(1, SeqCst));
        (
            None,
            plumbing.source(plan.budget.iter().fold(source, |it, &limit| it.budget(limit, |_| 1))),
        )
    } else {
        let first = nodes[0].take_if(|_| plan.begins_at_the_inlet).unwrap_or_default();
        let (inlet, wire) =
            plumbing.inlet(plan.budget.iter().fold(first, |it, &limit| it.budget(limit, |_| 1)));
        (Some(inlet), wire)
    };
    for (index, node) in nodes.into_iter().enumerate() {
        wire = node.into_iter().fold(wire, Wire::pipe);
        if let Some(back) = plan.nodes[index].back {
            wire = lead_back(wire, index, back, &loops[&back.to]);
        }
    }
    (inlet, wire)
}

fn lead_back<'p>(
    wire: Wire<'p, Item>,
    index: usize,
    back: Back,
    to: &Loop<Item>,
) -> Wire<'p, Item> {
    if !back.is_a_route {
        let offspring = Recipience::new().flat_map(move |item: Item| item.offspring(index));
        wire.branch().pipe(offspring).feed_back(to);
        return wire;
    }
    let mut route = wire.route();
    let ((again, returning), (on, going_on)) = (route.arm("again"), route.arm("on"));
    route.by(move |item: Item, choice| match item.offspring(index).first() {
        Some(&first) => choice.to(again, first),
        None => choice.to(on, item),
    });
    returning.feed_back(to);
    going_on
}

fn node(plan: &Plan, index: usize, has_failed: &Arc<AtomicBool>) -> Recipience<Item> {
    let base = Recipience::<Item>::new().name(index.to_string());
    let slowly = move |item: Item| async move {
        dawdle(item.offspring(7).len() as u32).await;
        item
    };
    let node = match plan.nodes[index].style {
        Style::Plain => base,
        Style::Async => base.convert_async(slowly),
        Style::Unordered => base.convert_async(slowly).concurrency(4).unordered(),
        Style::Blocking => base.convert_blocking(|item| item).concurrency(2),
        Style::Parallel => base.convert(|item| item).parallel(),
        Style::Paced => base.rate_limit(100, TICK),
        Style::Shuffled => base.apply(Shuffler::new(1, Ok::<_, Infallible>)),
        Style::Batched => base.batch(3, TICK).flat_map(|all| all),
        Style::Hoarded => base.batch(5, Duration::MAX).flat_map(|all| all),
    };
    let Some((_, mut left)) = plan.failure.filter(|it| it.0 == index) else { return node };
    let has_failed = Arc::clone(has_failed);
    node.try_convert(move |item| {
        has_failed.fetch_or(left == 0, SeqCst);
        left = left.checked_sub(1).ok_or("on purpose")?;
        Ok::<_, &str>(item)
    })
}
