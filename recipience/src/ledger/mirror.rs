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
    rounds: Arc<Watch>,
    ask: Arc<Ask>,
    state: Lock<State>,
}

struct State {
    /// These keep the mirror alive, until it has nothing more to tell.
    following: Option<[Following; 2]>,
    is_fed: bool,
    /// The round that the other flow's flush ends with, and how many items it is for.
    flush: Option<(u64, u64)>,
}

impl Mirror {
    /// Call `let_go` once no more items cross.
    pub fn of(entrance: &dyn Entrance, ours: &Arc<Account>) -> Arc<Self> {
        let (theirs, point, ask) = (entrance.account(), ours.add_lasting_point(), Ask::new());
        let rounds = theirs.ledger.book().rounds(theirs.input);
        ours.ledger.book().set_ask(point, Some(Arc::clone(&ask)));
        let mirror = Arc::new(Self {
            ours: Arc::clone(ours),
            point,
            theirs: Arc::clone(theirs),
            handled: Arc::clone(theirs.watch_input()),
            rounds,
            ask,
            state: Lock::new(State { following: None, is_fed: true, flush: None }),
        });
        let waker = Waker::from(Arc::clone(&mirror));
        let following = [&mirror.handled, &mirror.rounds].map(|watch| watch.follow(waker.clone()));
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
        // In this order, so that a loss which a flush has met is known with it.
        let (rounds, handled) = (self.rounds.progress(), self.handled.progress());
        let (reached, mut book) = (handled.reached.unwrap_or(0), self.ours.ledger.book());
        let flushed = self.state().flush.take_if(|&mut (round, _)| Some(round) <= rounds.reached);
        let cleared = reached.max(flushed.map_or(0, |(_, items)| items));
        let (sent, asked) = (book.points[self.point].arrived, self.ask.position());
        book.leave(self.point, reached);
        // A flush may meet a loss that has not travelled up, since an item before it is kept.
        let met =
            rounds.loss.filter(|_| handled.loss.as_ref().is_none_or(|it| it.fault < Fault::Lost));
        let losses = handled.loss.clone().into_iter().chain(met.map(|loss| loss.at(reached)));
        losses.for_each(|loss| book.lose(self.point, loss));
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
        let wanted = if is_stuck && !is_over { Some(sent) } else { asked };
        let wanted = wanted.filter(|&it| it > cleared && !is_over && self.state().flush.is_none());
        // Claimed under the book's lock, so that no other thread begins one too.
        wanted.into_iter().for_each(|items| self.state().flush = Some((u64::MAX, items)));
        drop(book);
        if let Some(items) = wanted {
            let mut theirs = self.theirs.ledger.book();
            let round = theirs.flush_anew(self.theirs.input, items);
            self.state().flush = Some((round, items));
        }
        if is_over {
            let following = self.state().following.take();
            drop((following, self.ask.stage.take()));
        }
    }
}
