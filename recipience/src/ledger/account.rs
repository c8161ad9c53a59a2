//! A flow's ledger, and one node's share of it.

use std::collections::BTreeSet;
use std::mem;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::Waker;
use std::time::Duration;

use smallvec::SmallVec;

use super::book::Book;
use super::loss::{Fault, Loss};
use super::point::{Point, PointId, Way};
use super::watch::{Following, Receipt, Watch};
use crate::Error;
use crate::base::sync::{Guard, Lock};

/// A flow, as its inlets know it.
pub(crate) trait Traceable: Send + Sync {
    /// The first call makes the flow begin to keep it.
    fn ledger(&self) -> &Arc<Ledger>;
}

/// The first node of a flow, as another flow that feeds it knows it.
pub(crate) trait Entrance: Send + Sync {
    fn account(&self) -> &Arc<Account>;

    fn accepted(&self) -> u64;
}

pub(crate) struct Ledger {
    book: Lock<Book>,
    /// It lies above the first nodes, and its items are the calls of `flush`.
    top: PointId,
    is_claimed: AtomicBool,
}

impl Ledger {
    pub fn new() -> Arc<Self> {
        let mut book = Book::default();
        let top = book.points.insert(Point::default());
        Arc::new(Self { book: Lock::new(book), top, is_claimed: AtomicBool::new(false) })
    }

    /// True for one caller, who must book what is under way and then open the book.
    pub fn claim_opening(&self) -> bool {
        !self.is_claimed.load(Ordering::Relaxed) && !self.is_claimed.swap(true, Ordering::AcqRel)
    }

    pub fn book(&self) -> Booking<'_> {
        Booking(Some(self.book.lock()))
    }

    pub fn add_first_node(&self, node: &Account) {
        self.book().link(self.top, node.input, Way::Items);
    }

    pub fn flush(&self) -> Receipt {
        self.book().flush_once_more(self.top)
    }

    /// The key of the node that holds the oldest item that somebody waits for.
    pub fn holder_of_the_oldest(&self) -> Option<usize> {
        let book = self.book();
        book.oldest_unhandled().map(|id| book.points[id].node)
    }

    pub fn age_of_the_oldest(&self) -> Option<Duration> {
        self.book().age_of_the_oldest()
    }
}

/// Flushes some nodes, and neither touches nor waits for any other.
pub(crate) struct Flusher {
    owner: Arc<Account>,
    point: PointId,
}

impl Flusher {
    /// `nodes` has the keys of their records. The others lie below `starts`.
    pub fn among(starts: &[Arc<Account>], nodes: BTreeSet<usize>) -> Self {
        let owner = Arc::clone(&starts[0]);
        let point = owner.add_lasting_point();
        let mut book = owner.ledger.book();
        starts.iter().for_each(|start| book.link(point, start.input, Way::Items));
        book.origin(point).only_nodes = Some(nodes);
        drop(book);
        Self { owner, point }
    }

    pub fn flush(&self) -> Receipt {
        self.owner.ledger.book().flush_once_more(self.point)
    }
}

/// The book, locked. Dropping this settles it, unlocks it and wakes all whom that concerns.
pub(crate) struct Booking<'a>(Option<Guard<'a, Book>>);

impl Deref for Booking<'_> {
    type Target = Book;

    fn deref(&self) -> &Book {
        self.0.as_ref().expect("it is locked until it is dropped")
    }
}

impl DerefMut for Booking<'_> {
    fn deref_mut(&mut self) -> &mut Book {
        self.0.as_mut().expect("it is locked until it is dropped")
    }
}

impl Drop for Booking<'_> {
    fn drop(&mut self) {
        self.settle();
        if self.to_wake.is_empty() {
            return;
        }
        let to_wake: SmallVec<[_; 4]> = self.to_wake.drain(..).collect();
        self.0 = None;
        to_wake.into_iter().for_each(Waker::wake);
    }
}

pub(crate) struct Account {
    pub ledger: Arc<Ledger>,
    /// Its cache.
    pub input: PointId,
    /// The cache that its listener reads, once that is booked.
    pub outlet: OnceLock<PointId>,
    watch: OnceLock<Arc<Watch>>,
    /// Above `input`, for the flushes of other flows.
    gate: OnceLock<PointId>,
    node: usize,
    points: Lock<Vec<PointId>>,
    is_exact: AtomicBool,
}

impl Account {
    pub fn new(ledger: &Arc<Ledger>, node: usize) -> Arc<Self> {
        let input = ledger.book().points.insert(Point { node, ..Point::default() });
        Arc::new(Self {
            ledger: Arc::clone(ledger),
            input,
            outlet: OnceLock::new(),
            watch: OnceLock::new(),
            gate: OnceLock::new(),
            node,
            points: Lock::new(vec![input]),
            is_exact: AtomicBool::new(false),
        })
    }

    fn points(&self) -> Guard<'_, Vec<PointId>> {
        self.points.lock()
    }

    /// For a node at or below an `ack`.
    pub fn make_exact(&self) {
        self.is_exact.store(true, Ordering::Relaxed);
        let (points, mut book) = (self.points().clone(), self.ledger.book());
        points.into_iter().for_each(|id| book.points[id].is_exact = true);
    }

    pub fn add_point(&self, arrived: u64) -> PointId {
        self.add(Point { arrived, ..Point::default() })
    }

    /// For items that are still to be handled when the node has ended.
    pub fn add_lasting_point(&self) -> PointId {
        self.add(Point { outlasts_its_node: true, ..Point::default() })
    }

    fn add(&self, point: Point) -> PointId {
        let is_exact = self.is_exact.load(Ordering::Relaxed);
        let point = Point { node: self.node, is_exact, ..point };
        let id = self.ledger.book().points.insert(point);
        self.points().push(id);
        id
    }

    /// How far the items of one of its points are handled.
    pub fn watch(&self, id: PointId) -> Arc<Watch> {
        let mut book = self.ledger.book();
        book.changed.push(id);
        let point = &mut book.points[id];
        if point.ages.is_none() {
            point.ages.insert(Box::default()).stamp(point.arrived, point.handled);
        }
        Arc::clone(point.watch.get_or_insert_default())
    }

    /// Wakes `follower` whenever more of a point's items are handled, and whenever more are flushed.
    pub fn follow(&self, id: PointId, follower: &Waker) -> [Following; 2] {
        let flushed = self.ledger.book().flushed(id);
        [self.watch(id), flushed].map(|watch| watch.follow(follower.clone()))
    }

    pub fn watch_input(&self) -> &Arc<Watch> {
        self.watch.get_or_init(|| self.watch(self.input))
    }

    /// Flushes its first `count` items even if they were before, since what was kept may have moved on.
    pub(super) fn flush_anew(&self, count: u64) -> Receipt {
        let (gate, mut book) =
            (*self.gate.get_or_init(|| self.add_lasting_point()), self.ledger.book());
        book.link(gate, self.input, Way::Items);
        book.arrive(self.input, count);
        book.flush_once_more(gate)
    }

    /// For items that the node lost before it had an account.
    pub fn book_earlier_loss(&self, error: Option<Error>) {
        if let Some(error) = error {
            self.ledger.book().lose(self.input, Loss { position: 0, fault: Fault::Lost, error });
        }
    }

    /// For a node that has ended, after its cache had accepted so many.
    pub fn close(&self, accepted: u64, error: &Error) {
        let (points, mut book) = (self.points().clone(), self.ledger.book());
        book.arrive(self.input, accepted);
        for id in points {
            if !book.points[id].outlasts_its_node {
                book.close(id, error);
            }
        }
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        let points = mem::take(&mut *self.points());
        let _dropped_after_the_lock = self.ledger.book().abandon(points);
    }
}
