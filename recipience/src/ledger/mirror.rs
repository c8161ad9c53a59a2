//! A point that follows the first node of another flow, and has its positions.

use std::sync::Arc;
use std::task::{Wake, Waker};

use super::account::{Account, Entrance};
use super::loss::Fault;
use super::point::{Ask, PointId};
use super::watch::{Following, Watch};
use crate::base::sync::{Guard, Lock};

pub(crate) struct Mirror {
    ours: Arc<Account>,
    pub point: PointId,
    theirs: Arc<Account>,
    handled: Arc<Watch>,
    flushed: Arc<Watch>,
    ask: Arc<Ask>,
    state: Lock<State>,
}

struct State {
    /// These keep the mirror alive, until it has nothing more to tell.
    following: Option<[Following; 2]>,
    is_fed: bool,
}

impl Mirror {
    /// Call `let_go` once no more items cross.
    pub fn of(entrance: &dyn Entrance, ours: &Arc<Account>) -> Arc<Self> {
        let (theirs, point, ask) = (entrance.account(), ours.add_lasting_point(), Ask::new());
        let flushed = theirs.ledger.book().flushed(theirs.input);
        ours.ledger.book().set_ask(point, Some(Arc::clone(&ask)));
        let mirror = Arc::new(Self {
            ours: Arc::clone(ours),
            point,
            theirs: Arc::clone(theirs),
            handled: Arc::clone(theirs.watch_input()),
            flushed,
            ask,
            state: Lock::new(State { following: None, is_fed: true }),
        });
        let waker = Waker::from(Arc::clone(&mirror));
        let following = theirs.follow(theirs.input, &waker);
        mirror.state().following = Some(following);
        waker.wake();
        mirror
    }

    pub fn let_go(self: &Arc<Self>) {
        self.state().is_fed = false;
        self.wake_by_ref();
    }

    fn state(&self) -> Guard<'_, State> {
        self.state.lock()
    }
}

impl Wake for Mirror {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.ask.stage.register(&Waker::from(Arc::clone(self)));
        let is_fed = self.state().is_fed;
        let (handled, flushed) = (self.handled.progress(), self.flushed.progress().reached);
        let (reached, mut book) = (handled.reached.unwrap_or(0), self.ours.ledger.book());
        let cleared = reached.max(flushed.unwrap_or(0));
        let (sent, asked) = (book.points[self.point].arrived, self.ask.position());
        book.leave(self.point, reached);
        handled.loss.iter().for_each(|loss| book.lose(self.point, loss.clone()));
        let last = handled.loss.as_ref().map_or(sent, |it| it.position.min(sent));
        let is_stuck = !is_fed && reached >= last;
        // Behind an item that is kept back or untraceable, others are under way that a flush waits for.
        let is_lost = handled.loss.is_some_and(|loss| loss.fault == Fault::Lost);
        let is_over = is_stuck && (is_lost || cleared >= sent);
        if is_over {
            book.set_ask(self.point, None);
            book.clear(self.point, sent);
        } else if asked.is_some_and(|asked| asked <= cleared) {
            book.clear(self.point, cleared);
        }
        drop(book);
        let wanted = if is_stuck && !is_over { Some(sent) } else { asked };
        if let Some(asked) = wanted.filter(|&asked| asked > cleared) {
            self.theirs.ledger.book().flush(self.theirs.input, asked);
        }
        if is_over {
            let following = self.state().following.take();
            drop((following, self.ask.stage.take()));
        }
    }
}
