//! An `ack`: the last stage of its node makes a token for each result, and a node of their own hands the
//! tokens on as those results are handled.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Context;
use std::{mem, vec};

use futures::task::waker;

use super::{Feed, Stage};
use crate::Error;
use crate::base::error::Ending;
use crate::cache::{Status, move_first, reusable};
use crate::ledger::{Account, Debt, FIRST, Following, PointId, Tracing, Trail, Watch, Way};
use crate::record::{Mark, Record};

/// The node waits while more tokens than this are due and have no room in their branch.
const MOST_DUE: u64 = 64;

struct Queue<K> {
    older: vec::IntoIter<K>,
    newer: Vec<K>,
    /// Of the first.
    position: u64,
    has_taker: bool,
}

impl<K> Queue<K> {
    fn is_empty(&self) -> bool {
        self.older.len() + self.newer.len() == 0
    }

    fn take(&mut self, count: usize, out: &mut Vec<K>) {
        let from_older = count.min(self.older.len());
        move_first(from_older, &mut self.older, out);
        if self.older.len() == 0 {
            let emptied = reusable(mem::take(&mut self.older));
            self.older = mem::replace(&mut self.newer, emptied).into_iter();
            move_first(count - from_older, &mut self.older, out);
        }
        if self.is_empty() {
            let mut emptied = reusable(mem::take(&mut self.older));
            [&mut emptied, &mut self.newer].into_iter().for_each(|buffer| buffer.shrink_to(1_024));
            self.older = emptied.into_iter();
        }
        self.position += count as u64;
    }
}

struct Shared<K> {
    /// Both stages run in the flow's task, so nobody waits for this.
    queue: Mutex<Queue<K>>,
    /// Where the node's results go, and how far they are handled.
    results: PointId,
    watch: Arc<Watch>,
    node: Arc<Record>,
    token_node: Arc<Record>,
    token_account: Arc<Account>,
}

impl<K> Shared<K> {
    fn queue(&self) -> MutexGuard<'_, Queue<K>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Stamping<T, K, F> {
    upstream: Feed<T>,
    token_of: F,
    shared: Arc<Shared<K>>,
    trail: Option<Box<Trail>>,
    /// The point before the node's first `ack`, and the position there of the next item. Its items wait
    /// for the tokens, so that no `ack` waits for those of another.
    before_acks: (PointId, u64),
}

pub(crate) struct Tokens<K> {
    shared: Arc<Shared<K>>,
    _following: Following,
}

/// Both nodes have an account.
pub(crate) fn pair<T, K, F>(
    upstream: Feed<T>,
    token_of: F,
    node: &Arc<Record>,
    token_node: &Arc<Record>,
) -> (Stamping<T, K, F>, Tokens<K>) {
    let [account, token_account] =
        [node, token_node].map(|it| it.account().expect("a node with an ack has an account"));
    let results = account.add_point(FIRST);
    let shared = Arc::new(Shared {
        queue: Mutex::new(Queue {
            older: Vec::new().into_iter(),
            newer: Vec::new(),
            position: FIRST,
            has_taker: true,
        }),
        results,
        watch: account.watch(results),
        node: Arc::clone(node),
        token_node: Arc::clone(token_node),
        token_account: Arc::clone(token_account),
    });
    let _following = shared.watch.follow(waker(Arc::clone(token_node)));
    let tokens = Tokens { shared: Arc::clone(&shared), _following };
    (Stamping { upstream, token_of, shared, trail: None, before_acks: (0, 0) }, tokens)
}

impl<T, K, F: FnMut(&T) -> K> Stamping<T, K, F> {
    /// An item that gets no token, because of a panic, is not handed on either.
    fn stamp(&mut self, out: &mut Vec<T>, first: usize, record: &Record) -> Result<(), Error> {
        let mut queue = self.shared.queue();
        let before = queue.newer.len();
        let stamping = if queue.has_taker { &out[first..] } else { &[] };
        let stamped = record.catch(|| queue.newer.extend(stamping.iter().map(&mut self.token_of)));
        let count = if stamped.is_ok() { out.len() - first } else { queue.newer.len() - before };
        drop(queue);
        if stamped.is_err() {
            let _ = record.discard(out.len() - first - count, out.split_off(first + count));
        }
        let trail = self.trail.as_mut().expect("a flow with an ack has a ledger");
        let ((point, upper), tokens) = (self.before_acks, &self.shared.token_account);
        let debt = Debt { upper, lower: trail.results, len: count as u64 };
        self.before_acks.1 += debt.len;
        if count > 0 {
            tokens.ledger.book().owe(point, tokens.input, debt);
        }
        trail.pass(count);
        trail.publish();
        stamped
    }
}

impl<T: Send, K: Send, F: FnMut(&T) -> K + Send> Stage<T> for Stamping<T, K, F> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let progress = self.shared.watch.progress();
        let queue = self.shared.queue();
        let is_held_back = queue.has_taker && progress.reached > Some(queue.position + MOST_DUE);
        let failure =
            if queue.has_taker { progress.failure() } else { self.shared.token_node.cause() };
        drop(queue);
        if let Some(error) = failure {
            return Status::End(Err(error));
        }
        let first = out.len();
        let status = self.upstream.pull(cx, out, if is_held_back { 0 } else { max }, record);
        match (self.stamp(out, first, record), status) {
            (Err(panic), _) => Status::End(Err(panic)),
            (Ok(()), Status::More) if is_held_back => Status::Pending,
            (Ok(()), status) => status,
        }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let Shared { results, token_account, .. } = &*self.shared;
        self.before_acks = *tracing.before_acks.get_or_insert((tracing.point, tracing.taken));
        let trail = self.trail.insert(tracing.trail_to(Some(*results), FIRST));
        let mut book = tracing.account.ledger.book();
        book.link(self.before_acks.0, token_account.input, Way::Debts);
        book.link(*results, token_account.input, Way::Tokens);
        drop(book);
        trail.leave_all_but(0);
        trail.publish();
    }
}

impl<K: Send> Stage<K> for Tokens<K> {
    fn pull(
        &mut self,
        _: &mut Context<'_>,
        out: &mut Vec<K>,
        max: usize,
        record: &Record,
    ) -> Status {
        let Shared { watch, node, token_account, .. } = &*self.shared;
        let (progress, mut queue) = (watch.progress(), self.shared.queue());
        let due = progress.reached.unwrap_or(0).saturating_sub(queue.position);
        let count = due.min(max as u64);
        queue.take(count as usize, out);
        let (position, is_empty) = (queue.position, queue.is_empty());
        drop(queue);

        let (failure, left) = (progress.failure(), due - count);
        let lets_node_go_on = due > MOST_DUE && left <= MOST_DUE;
        if lets_node_go_on || (failure.is_some() && !node.fate.has_ended()) {
            node.link.wake();
        }
        let loss = progress.loss.filter(|loss| loss.position <= position);
        let has_no_more = progress.closing.is_some() && (is_empty || loss.is_some());
        let Some(ending) = node.fate.ending().filter(|_| has_no_more && left == 0) else {
            return if left > 0 { Status::More } else { Status::Pending };
        };
        record.fate.inherit(Mark::Drained, &node.fate);
        if let Some(loss) = loss {
            token_account.ledger.book().lose(token_account.input, loss.at(position));
        }
        Status::End(match (failure, ending) {
            (Some(error), _) | (None, Ending::Failed(error)) => Err(error),
            (None, Ending::Done | Ending::Left) => Ok(()),
        })
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        tracing.taken = FIRST;
    }
}

impl<K> Drop for Tokens<K> {
    fn drop(&mut self) {
        let mut queue = self.shared.queue();
        queue.has_taker = false;
        let _unacknowledged = (mem::take(&mut queue.older), mem::take(&mut queue.newer));
        drop(queue);
        self.shared.node.link.wake();
    }
}
