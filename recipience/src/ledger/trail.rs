//! What one stage tells the ledger: which of its items have left, and after which results.

use std::mem;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Waker;

use super::account::Account;
use super::debts::Debt;
use super::loss::{Fault, Loss};
use super::point::{Ask, FIRST, PointId, Way};
use super::runs::Runs;
use crate::Error;

/// Goes down the stages of a node, and gives each its trail.
pub(crate) struct Tracing {
    pub account: Arc<Account>,
    /// What the next stage reads, and how many it has read there.
    pub point: PointId,
    pub taken: u64,
    catch: Option<PointId>,
    pub is_in_a_sink: bool,
    /// For a sink's last trail: its point, and how many have left there. The scheduler books that once
    /// they are counted, so that whoever hears that they are handled finds them in the stats.
    pub stored: Option<(PointId, Arc<AtomicU64>)>,
    /// `point` and `taken` as the node's first `ack` found them.
    pub before_acks: Option<(PointId, u64)>,
}

impl Tracing {
    pub fn new(account: &Arc<Account>, point: PointId, taken: u64, catch: Option<PointId>) -> Self {
        Self {
            account: Arc::clone(account),
            point,
            taken,
            catch,
            is_in_a_sink: false,
            stored: None,
            before_acks: None,
        }
    }

    pub fn trail(&mut self) -> Box<Trail> {
        if !self.is_in_a_sink {
            return self.trail_to(Some(self.account.add_point(FIRST)), FIRST);
        }
        let mut trail = self.trail_to(None, 0);
        trail.stored = Some(Arc::clone(&self.stored.insert((self.point, Arc::default())).1));
        trail
    }

    /// Stages that have ended may have made any number of items of those that they read.
    pub fn pass_ended_stages(&mut self) {
        self.trail_to(Some(self.account.add_point(FIRST)), FIRST).leave_all_but(0);
    }

    /// For a stage that keeps order, and holds the last items that it has read.
    pub fn trail_in_order(&mut self, held: usize) -> Box<Trail> {
        let mut trail = self.trail();
        trail.leave_all_but(held);
        trail.publish();
        trail
    }

    /// For a stage that does not, and will give its next item this number.
    pub fn trail_in_any_order(&mut self, held: usize, next_number: u64) -> Box<Trail> {
        let mut trail = self.trail();
        trail.begin_with_lump(held as u64, next_number);
        trail.publish();
        trail
    }

    /// For a stage whose results go to a point that is there already, and has had so many.
    pub fn trail_to(&mut self, output: Option<PointId>, results: u64) -> Box<Trail> {
        let (input, taken, catch) = (self.point, self.taken, self.catch);
        (self.point, self.taken) = (output.unwrap_or(input), results);
        let mut book = self.account.ledger.book();
        catch.into_iter().chain(output).for_each(|lower| book.link(input, lower, Way::Items));
        Box::new(Trail {
            account: Arc::clone(&self.account),
            input,
            output,
            catch,
            taken,
            results,
            left: Runs::default(),
            results_owed: 0,
            lump: Lump { end: taken, items: 0, next_number: 0 },
            debts: Vec::new(),
            cleared: None,
            published: (0, 0),
            ask: None,
            stored: None,
        })
    }
}

/// It gathers without a lock, until `publish`.
pub(crate) struct Trail {
    account: Arc<Account>,
    input: PointId,
    /// `None` where results need no handling.
    output: Option<PointId>,
    catch: Option<PointId>,
    /// Only a stage that needs it keeps it up to date.
    pub taken: u64,
    pub results: u64,
    left: Runs,
    /// Some debt waits for this many.
    results_owed: u64,
    lump: Lump,
    debts: Vec<(PointId, Debt)>,
    cleared: Option<u64>,
    /// How many had left, and how many results there were.
    published: (u64, u64),
    ask: Option<Arc<Ask>>,
    stored: Option<Arc<AtomicU64>>,
}

/// The items that a stage held when it got its trail. They leave together, with the last.
struct Lump {
    end: u64,
    items: u64,
    /// What the stage calls the first item after them.
    next_number: u64,
}

impl Trail {
    /// All before this position have left.
    #[inline]
    pub fn frontier(&self) -> u64 {
        self.left.frontier
    }

    /// These items have left, and the results so far include all of theirs.
    #[inline]
    pub fn leave(&mut self, items: Range<u64>) {
        let before = self.frontier();
        self.left.add(items);
        if self.frontier() > before && self.results > self.results_owed {
            self.results_owed = self.results;
            self.owe(self.output, Debt::for_all(before, self.results));
        }
    }

    /// For a stage that keeps order.
    pub fn leave_all_but(&mut self, held: usize) {
        self.leave(0..self.taken.saturating_sub(held as u64));
    }

    /// The next items have left with no result.
    pub fn skip(&mut self, items: usize) {
        self.leave(self.frontier()..self.frontier() + items as u64);
    }

    /// The next items have left with one result each.
    pub fn pass(&mut self, items: usize) {
        let debt = Debt { upper: self.frontier(), lower: self.results, len: items as u64 };
        if items > 0 {
            self.owe(self.output, debt);
            (self.results, self.results_owed) = (debt.end(), debt.end());
            self.skip(items);
        }
    }

    /// For a stage whose items may be part of the results of `other`.
    pub fn link_to_results_of(&self, other: &Self) {
        let mut book = self.account.ledger.book();
        other.output.into_iter().for_each(|results| book.link(self.input, results, Way::Items));
    }

    /// The next items have left, each as part of one of the next results of `other`.
    pub fn pass_by(&mut self, other: &Self, items: usize) {
        let debt = Debt { upper: self.frontier(), lower: other.results, len: items as u64 };
        self.owe(other.output.filter(|_| items > 0), debt);
        self.skip(items);
    }

    /// The next item waits for so many more results of `other`.
    pub fn wait_for(&mut self, other: &Self, results: usize) {
        self.owe(other.output, Debt::for_all(self.frontier(), other.results + results as u64));
    }

    /// The next items cannot leave before another input has had more.
    pub fn await_partners(&self, items: usize) {
        self.account.ledger.book().await_partners(self.input, self.frontier() + items as u64);
    }

    /// An item that has not left was caught, as the last of so many errors of the node.
    pub fn catch(&mut self, errors: u64) {
        self.catch_at(self.frontier(), errors);
    }

    /// As `catch`, for an item that may have left just now.
    pub fn catch_late(&mut self, errors: u64) {
        self.catch_at(self.frontier().saturating_sub(1).max(self.published.0), errors);
    }

    fn catch_at(&mut self, position: u64, errors: u64) {
        self.owe(self.catch, Debt::for_all(position, errors));
    }

    #[inline]
    fn owe(&mut self, lower: Option<PointId>, debt: Debt) {
        let Some(lower) = lower else { return };
        if !self.debts.last_mut().is_some_and(|(to, last)| *to == lower && last.absorbs(debt)) {
            self.debts.push((lower, debt));
        }
    }

    /// For a stage that does not keep order, and holds so many as it gets its trail.
    pub fn begin_with_lump(&mut self, items: u64, next_number: u64) {
        (self.lump.items, self.lump.next_number) = (items, next_number);
        self.leave_lump(0);
    }

    pub fn add_to_lump(&mut self, items: u64) {
        self.lump.items += items;
    }

    pub fn leave_lump(&mut self, items: u64) {
        self.lump.items = self.lump.items.saturating_sub(items);
        if self.lump.items == 0 {
            self.leave(0..self.lump.end);
        }
    }

    /// For a stage that numbers its items.
    pub fn leave_number(&mut self, number: u64) {
        match number.checked_sub(self.lump.next_number) {
            Some(later) => self.leave(self.lump.end + later..self.lump.end + later + 1),
            None => self.leave_lump(1),
        }
    }

    pub fn lose(&mut self, position: u64, fault: Fault, error: Error) {
        self.account.ledger.book().lose(self.input, Loss { position, fault, error });
    }

    /// Asks for a flush of the results so far, which have been published.
    pub fn flush_results(&self) {
        self.output.into_iter().for_each(|it| self.account.ledger.book().flush(it, self.results));
    }

    /// A flush need not wait for those of the first `count` that have not left.
    pub fn clear(&mut self, count: u64) {
        self.cleared = Some(count);
    }

    /// From now on a flush passes only by `clear`, once it is `asked`.
    pub fn take_asks(&mut self) {
        let ask = self.ask.insert(Ask::new());
        self.account.ledger.book().set_ask(self.input, Some(Arc::clone(ask)));
    }

    pub fn listen(&self, stage: &Waker) {
        self.ask.iter().for_each(|ask| ask.stage.register(stage));
    }

    /// Whether a flush waits for no more than the first `count` items.
    pub fn is_asked(&self, count: u64) -> bool {
        self.ask.as_ref().and_then(|ask| ask.position()).is_some_and(|asked| asked <= count)
    }

    pub fn publish(&mut self) {
        let now = (self.frontier(), self.results);
        let has_moved = mem::replace(&mut self.published, now) != now && self.stored.is_none();
        self.stored.iter().for_each(|stored| stored.store(now.0, Ordering::Relaxed));
        if !has_moved && self.debts.is_empty() && self.cleared.is_none() {
            return;
        }
        let mut book = self.account.ledger.book();
        self.output.into_iter().for_each(|output| book.arrive(output, self.results));
        self.debts.drain(..).for_each(|(lower, debt)| book.owe(self.input, lower, debt));
        if self.stored.is_none() {
            book.leave(self.input, now.0);
        }
        self.cleared.take().into_iter().for_each(|count| book.clear(self.input, count));
    }
}

impl Drop for Trail {
    fn drop(&mut self) {
        self.publish();
        if self.ask.is_some() {
            self.account.ledger.book().set_ask(self.input, None);
        }
    }
}
