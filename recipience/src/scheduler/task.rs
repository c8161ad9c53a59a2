//! The flow's one task: it reads its inbox, does the work that is ready, and sleeps.

use std::future::poll_fn;
use std::mem;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use futures::FutureExt;
use futures::task::waker_ref;
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};

use super::commits::{Abort, forbid_commits};
use super::graft::Graft;
use super::graph::Graph;
use super::ready::Work;
use super::shared::Shared;
use crate::Error;
use crate::base::clock::Clock;
use crate::base::runtime::Handle;
use crate::base::trace;
use crate::record::{Mail, Presence, Signal, Stop};

pub(crate) struct Task {
    graph: Graph,
    mail: Mail,
    clock: Clock,
    cancel: Option<Token>,
    drain: Option<Token>,
    has_run: bool,
    is_draining: bool,
    /// What the nodes end with if the task is dropped before they have finished.
    if_dropped: Option<fn() -> Error>,
    /// Until it is spawned. Last, so that it is dropped last.
    presence: Option<Presence>,
}

/// It wakes the flow when it is cancelled.
struct Token {
    token: CancellationToken,
    _listening: Pin<Box<WaitForCancellationFutureOwned>>,
}

impl Token {
    fn new(token: CancellationToken, flow: &Arc<Signal>) -> Self {
        let mut listening = Box::pin(token.clone().cancelled_owned());
        let _ = listening.as_mut().poll(&mut Context::from_waker(&waker_ref(flow)));
        Self { token, _listening: listening }
    }

    fn is_cancelled(&self) -> bool {
        self.token.is_cancelled()
    }
}

impl Task {
    pub fn new() -> Box<Self> {
        let (shared, presence) = Shared::new();
        Self::of(shared, Some(presence))
    }

    /// For the forks that come after a flow's end. They only take that ending.
    pub fn after_the_end(shared: &Arc<Shared>) -> Box<Self> {
        Self::of(Arc::clone(shared), shared.signal.presence())
    }

    fn of(shared: Arc<Shared>, presence: Option<Presence>) -> Box<Self> {
        Box::new(Self {
            graph: Graph::new(shared),
            mail: Mail::default(),
            clock: Clock::default(),
            cancel: None,
            drain: None,
            has_run: false,
            is_draining: false,
            if_dropped: Some(|| Error::aborted("the flow was dropped before it started")),
            presence,
        })
    }

    fn signal(&self) -> &Arc<Signal> {
        &self.graph.shared.signal
    }

    pub fn shared(&self) -> &Arc<Shared> {
        &self.graph.shared
    }

    pub fn set_fail_fast(&mut self, fail_fast: bool) {
        self.graph.fail_fast = fail_fast;
    }

    pub fn set_cancel(&mut self, token: CancellationToken) {
        self.cancel = Some(Token::new(token, self.signal()));
    }

    pub fn set_drain(&mut self, token: CancellationToken) {
        self.drain = Some(Token::new(token, self.signal()));
    }

    pub fn set_first_nodes(&mut self, mut graft: Graft) {
        self.shared().enter_first_nodes(mem::take(&mut graft.entries));
        self.graph.admit_first(&mut graft);
    }

    pub fn spawn(mut self: Box<Self>, runtime: &Handle) {
        self.if_dropped = Some(Error::runtime_shut_down);
        self.shared().note_runtime(runtime.clone());
        // The flow resolves only once the task has let go of its span.
        let presence = self.presence.take();
        let task = trace::around(presence.as_ref().map(Presence::span), self.run());
        runtime.spawn(task.map(|()| drop(presence)));
    }

    pub fn run(mut self: Box<Self>) -> impl Future<Output = ()> {
        poll_fn(move |cx| self.poll(cx))
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if !mem::replace(&mut self.has_run, true) {
            self.note_flow_change();
        }
        self.clock.begin_turn();
        loop {
            match self.work() {
                Pause::EndOfTurn => {
                    self.graph.end_idle_loops();
                    let has_spawned = self.signal().has_spawned_in_turn.swap(false, Relaxed);
                    return self.clock.yield_turn(cx, has_spawned);
                }
                Pause::NothingReady => ready!(self.signal().inbox.poll_mail(cx.waker())),
                Pause::Ended => return Poll::Ready(()),
            }
        }
    }

    fn work(&mut self) -> Pause {
        loop {
            if self.signal().inbox.has_mail() {
                self.read_mail();
            }
            if self.shared().abort_error().is_some() {
                return Pause::Ended;
            }
            let graph = &mut self.graph;
            match if graph.is_started { graph.ready.pop() } else { graph.ready.pop_hooks() } {
                Some(Work::Step(node)) => graph.step(node, &mut self.clock),
                Some(Work::Serve(merge)) => graph.serve(merge),
                Some(Work::RunHooks(node)) => graph.run_hooks(node),
                None if graph.unfinished == 0
                    && !graph.shared.signal.inbox.has_news()
                    && graph.shared.try_close(false) =>
                {
                    self.if_dropped = None;
                    return Pause::Ended;
                }
                None if graph.circuits.is_empty() => return Pause::NothingReady,
                None => {
                    let loops = graph.circuits.len();
                    graph.end_idle_loops();
                    if graph.circuits.len() == loops && graph.ready.is_empty() {
                        return Pause::NothingReady;
                    }
                }
            }
            if self.clock.step_ends_turn() {
                return Pause::EndOfTurn;
            }
        }
    }

    fn read_mail(&mut self) {
        self.graph.settle_on_waking();
        self.graph.shared.signal.inbox.collect(&mut self.mail);
        if mem::take(&mut self.mail.flow_changed) {
            self.graph.admit_forks();
            self.note_flow_change();
        }
        if self.shared().abort_error().is_none() {
            self.mail.changed.iter().for_each(|&node| self.graph.note_change(node));
            self.mail.woken.iter().for_each(|&node| self.graph.note_wake_up(node));
            self.mail.changed.clear();
            self.mail.woken.clear();
        }
    }

    fn note_flow_change(&mut self) {
        self.graph.open_ledger_if_wanted();
        if self.cancel.as_ref().is_some_and(Token::is_cancelled) {
            self.shared().abort("the flow's token was cancelled");
        }
        if self.drain.take_if(|token| token.is_cancelled()).is_some() {
            self.shared().drain();
        }
        self.graph.is_started = self.shared().is_started();
        if self.signal().has(Stop::Drain) && !mem::replace(&mut self.is_draining, true) {
            self.graph.drain();
        }
        self.graph.act_on_first_error();
    }
}

enum Pause {
    EndOfTurn,
    NothingReady,
    Ended,
}

impl Drop for Task {
    fn drop(&mut self) {
        if let Some(if_dropped) = self.if_dropped {
            let shared = Arc::clone(self.shared());
            let error = shared.abort_error().cloned().unwrap_or_else(if_dropped);
            if forbid_commits(&shared.entries()) == Abort::InTime {
                self.signal().verdict.offer(&error);
            }
            loop {
                self.graph.admit_forks();
                self.graph.halt(&error);
                if shared.try_close(true) {
                    break;
                }
            }
        }
        self.graph.open_ledger_if_wanted();
        self.shared().close_ledger_after_abort();
        if self.signal().verdict.note_task_ended() {
            trace::flow_ended(&self.signal().span, self.signal().verdict.error());
        }
    }
}
