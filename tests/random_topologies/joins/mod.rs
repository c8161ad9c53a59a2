//! Random joins of two inputs or of one fork, compared with a sequential model.

mod plan;
mod run;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::SeqCst;

use tokio::runtime::Runtime;

use crate::seeds;
use plan::{Event, Join, Plan};
use run::{News, Outcome};

fn check_many(runtime: Runtime, cases: u64) {
    seeds::check_many(cases, Plan::random, |plan| {
        let outcome = runtime.block_on(run::run(plan));
        let pairs = outcome.seen.pairs.lock().unwrap().clone();
        let case = Case { plan, outcome: &outcome, pairs };
        case.check_pairs();
        case.check_result();
        case.check_counts();
        case.check_news();
    });
}

struct Case<'a> {
    plan: &'a Plan,
    outcome: &'a Outcome,
    pairs: Vec<[u32; 2]>,
}

impl Case<'_> {
    fn has(&self, event: Event) -> bool {
        self.outcome.event == Some(event)
    }

    fn has_failed(&self) -> bool {
        self.outcome.seen.has_failed.load(SeqCst)
    }

    fn handed_on(&self, head: usize) -> u32 {
        self.outcome.stats.node(&format!("head {head}")).unwrap().items_out() as u32
    }

    /// A drain leaves the heads with fewer.
    fn arrivals(&self) -> [Vec<u32>; 2] {
        let heads = self.plan.heads.iter().enumerate();
        let given = heads
            .map(|(at, it)| if self.has(Event::Drain) { self.handed_on(at) } else { it.items });
        self.plan.arrivals(&Vec::from_iter(given))
    }

    /// Nothing has kept the pairs that were made from being stored.
    fn stored_all(&self) -> bool {
        let is_cut_short =
            self.has(Event::Abort) || (self.plan.fail_fast && self.outcome.result.is_err());
        !is_cut_short && self.plan.sink_fails_after != Some(self.pairs.len())
    }

    fn check_pairs(&self) {
        let (arrivals, stats) = (self.arrivals(), &self.outcome.stats);
        let place =
            |pair: &[u32; 2]| [0, 1].map(|arm| arrivals[arm].binary_search(&pair[arm]).unwrap());
        let places = Vec::from_iter(self.pairs.iter().map(place));
        let [a, b] = arrivals.each_ref().map(Vec::len);
        let b_may_fail = self.plan.arms[1].fails_at.is_some();
        let (is_in_order, is_complete) = match self.plan.join {
            Join::Zip => {
                ((0..).zip(&places).all(|(n, it)| *it == [n, n]), places.len() == a.min(b))
            }
            Join::Latest => (
                places.first().is_none_or(|it| it[0].min(it[1]) == 0)
                    && places.is_sorted_by(|&[a, b], next| [[a + 1, b], [a, b + 1]].contains(next)),
                a.min(b) == 0 || places.last() == Some(&[a - 1, b - 1]) || self.has_failed(),
            ),
            Join::WithLatest => (
                (0..).zip(&places).all(|(n, it)| it[0] == n) && places.is_sorted_by_key(|it| it[1]),
                b == 0 || places.len() == a || (self.has_failed() && b_may_fail),
            ),
        };
        assert!(is_in_order, "{places:?}\n{stats:#}");
        assert!(is_complete || !self.stored_all(), "it ended early: {places:?}\n{stats:#}");
    }

    fn check_result(&self) {
        let Outcome { result, stats, items_alive, .. } = self.outcome;
        assert_eq!(*items_alive, 0);
        assert!(result.is_err() || !self.has_failed(), "the flow hid an error\n{stats:#}");
        // Only there can an input be closed, or left without partners, while it has acknowledged items.
        let is_whole_latest = self.plan.join == Join::Latest && !self.pairs.is_empty();
        let may_lose = self.plan.heads.len() == 2 && !is_whole_latest;
        let may_fail = may_lose && self.plan.heads.iter().any(|head| head.has_ack);
        if let Err(error) = result {
            assert!(self.has_failed() || self.has(Event::Abort) || may_fail, "{error}\n{stats:#}");
        }
    }

    fn check_counts(&self) {
        let stats = &self.outcome.stats;
        assert!(
            stats.nodes().iter().all(|node| node.cached() + node.running() == 0),
            "\n{stats:#}"
        );
        if !self.stored_all() {
            return;
        }
        let (name, in_pairs) = match self.plan.join {
            Join::Zip => ("zip", 2 * self.pairs.len()),
            Join::Latest => ("latest", self.used(0) + self.used(1)),
            Join::WithLatest => ("with_latest", self.used(0) + self.used(1)),
        };
        let join = stats.node(name).unwrap();
        assert_eq!(join.items_out(), self.pairs.len() as u64, "\n{stats:#}");
        assert_eq!(
            join.items_in(),
            in_pairs as u64 + join.skipped() + join.dropped(),
            "\n{stats:#}"
        );
    }

    fn used(&self, arm: usize) -> usize {
        BTreeSet::from_iter(self.pairs.iter().map(|pair| pair[arm])).len()
    }

    fn check_news(&self) {
        let Outcome { seen, result, stats, .. } = self.outcome;
        let (tokens, receipts) = (seen.tokens.lock().unwrap(), seen.receipts.lock().unwrap());
        tokens.iter().chain(receipts.iter()).for_each(|&news| self.check_is_not_early(news));
        for (head, _) in self.plan.heads.iter().enumerate().filter(|(_, head)| head.has_ack) {
            let own = Vec::from_iter(tokens.iter().filter(|it| it.head == head).map(|it| it.items));
            assert!((1..).zip(&own).all(|(n, &items)| items == n), "{own:?}");
            let is_owed_all = result.is_ok() && !self.has(Event::Drain);
            assert!(!is_owed_all || own.len() as u32 == self.handed_on(head), "{own:?}\n{stats:#}");
        }
        if let Some((sent, stored)) = *seen.flush.lock().unwrap() {
            let [a, b] = self.plan.arrivals(&sent).map(|items| items.len());
            let least = match self.plan.join {
                Join::Zip => a.min(b),
                Join::Latest => a.min(b).min(1),
                Join::WithLatest => a * b.min(1),
            };
            assert!(stored >= least, "the flush came after {stored} pairs of {least}\n{stats:#}");
        }
    }

    fn check_is_not_early(&self, news @ News { head, items, stored }: News) {
        let arrivals = self.plan.arrivals(&[items; 2]);
        for arm in (0..2).filter(|&arm| self.plan.head_of(arm) == head) {
            assert!(
                self.plan.arms[arm].fails_at.is_none_or(|bad| bad >= items),
                "{news:?} is lost"
            );
            let Some(&last) = arrivals[arm].last() else { continue };
            let is_only_kept = match self.plan.join {
                Join::Zip => false,
                Join::Latest => self.pairs.first().is_none_or(|first| last <= first[arm]),
                Join::WithLatest => arm == 1,
            };
            let is_stored = self.pairs[..stored].last().is_some_and(|pair| pair[arm] >= last);
            assert!(is_only_kept || is_stored, "{news:?} is early\n{:#}", self.outcome.stats);
        }
    }
}

#[test]
fn on_one_thread_a_join_gives_its_pairs_and_no_news_is_early() {
    check_many(seeds::one_thread(), 600);
}

#[test]
fn on_several_threads_a_join_gives_its_pairs_and_no_news_is_early() {
    check_many(seeds::several_threads(), 150);
}
