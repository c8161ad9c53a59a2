//! A point that follows the first node of another flow, and has its positions.
//!
//! It waits there like a receipt, and only while it has debts, so that idle feeders cost that flow nothing.

use std::mem;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use futures::FutureExt;

use super::account::{Account, Entrance};
use super::loss::{Fault, Loss};
use super::point::{Ask, PointId};
use super::watch::Receipt;
use crate::Error;
use crate::base::sync::Lock;

pub(crate) struct Mirror {
    ours: Arc<Account>,
    pub point: PointId,
    theirs: Arc<Account>,
    ask: Arc<Ask>,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    waits: Waits,
    has_let_go: bool,
    /// One thread looks at a time, and looks again if another came meanwhile.
    is_looking: bool,
    is_stale: bool,
}

/// Their wakers keep the mirror alive.
#[derive(Default)]
struct Waits {
    next_item: Option<Receipt>,
    /// With how many items it is for.
    flush: Option<(Receipt, u64)>,
}

impl Waits {
    fn finished_flush(&mut self, cx: &mut Context<'_>) -> Option<(Result<(), Error>, u64)> {
        let Poll::Ready(result) = self.flush.as_mut()?.0.poll_unpin(cx) else { return None };
        self.flush.take().map(|(_, items)| (result, items))
    }
}

impl Mirror {
    /// Call `look` after each new debt, and `let_go` once no more items cross.
    pub fn of(entrance: &dyn Entrance, ours: &Arc<Account>) -> Arc<Self> {
        let (theirs, point, ask) = (entrance.account(), ours.add_lasting_point(), Ask::new());
        ours.ledger.book().set_ask(point, Some(Arc::clone(&ask)));
        let (ours, theirs) = (Arc::clone(ours), Arc::clone(theirs));
        Arc::new(Self { ours, point, theirs, ask, state: Lock::default() })
    }

    pub fn let_go(self: &Arc<Self>) {
        self.state.lock().has_let_go = true;
        self.look();
    }

    pub fn look(self: &Arc<Self>) {
        let mut state = self.state.lock();
        state.is_stale = true;
        if mem::replace(&mut state.is_looking, true) {
            return;
        }
        let waker = Waker::from(Arc::clone(self));
        while mem::take(&mut state.is_stale) {
            let (has_let_go, mut waits) = (state.has_let_go, mem::take(&mut state.waits));
            drop(state);
            let mut cx = Context::from_waker(&waker);
            while self.poll_news(&mut waits, has_let_go, &mut cx).is_ready() {}
            state = self.state.lock();
            state.waits = waits;
        }
        state.is_looking = false;
    }

    /// Books what is known. It is ready if more is known by now.
    fn poll_news(&self, waits: &mut Waits, has_let_go: bool, cx: &mut Context<'_>) -> Poll<()> {
        self.ask.stage.register(cx.waker());
        let flushed = waits.finished_flush(cx);
        let watch = self.theirs.watch_input();
        let handled = watch.progress();
        let Some(reached) = handled.reached else {
            return waits.next_item.insert(watch.receipt(0)).poll_unpin(cx).map(drop);
        };

        let mut book = self.ours.ledger.book();
        book.leave(self.point, reached);
        let next = book.first_awaited(self.point, reached).map(|position| position + 1);
        let next = next.filter(|&count| handled.outcome(count).is_none());
        if let Some(loss) = handled.loss {
            book.lose(self.point, if next.is_some() { loss } else { loss.at(reached) });
        }
        let mut cleared = reached;
        if let Some((result, items)) = flushed {
            cleared = cleared.max(items);
            // Behind an item that is kept, a loss does not travel up, and only a flush meets it.
            let met =
                result.err().map(|error| Loss { position: reached, fault: Fault::Lost, error });
            met.into_iter().for_each(|loss| book.lose(self.point, loss));
        }
        // Behind an item that is kept back or untraceable, others are under way that a flush waits for.
        let (sent, is_settled) = (book.points[self.point].arrived, has_let_go && next.is_none());
        let wanted = if is_settled { Some(sent) } else { self.ask.position() };
        let unflushed = wanted.filter(|&count| count > cleared);
        if is_settled && unflushed.is_none() {
            book.set_ask(self.point, None);
            book.clear(self.point, sent);
            drop((book, self.ask.stage.take(), mem::take(waits)));
            return Poll::Pending;
        } else if self.ask.position().is_some_and(|count| count <= cleared) {
            book.clear(self.point, cleared);
        }
        drop(book);

        if let Some(count) = unflushed.filter(|_| waits.flush.is_none()) {
            waits.flush = Some((self.theirs.flush_anew(count), count));
            return Poll::Ready(());
        }
        waits.next_item = next.map(|count| watch.receipt(count));
        waits.next_item.as_mut().map_or(Poll::Pending, |next| next.poll_unpin(cx).map(drop))
    }
}

impl Wake for Mirror {
    fn wake(self: Arc<Self>) {
        self.look();
    }
}
