//! The flow's one task: it reads its inbox, does the work that is ready, and sleeps.

use std::mem;
use std::sync::Arc;
use std::task::Context;

use futures::FutureExt;
use futures::task::waker_ref;
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::graft::Graft;
use super::graph::Graph;
use super::ready::Work;
use super::shared::Shared;
use crate::Error;
use crate::base::clock::Clock;
use crate::base::trace;
use crate::inspect::is_too_late_to_abort;
use crate::record::{Mail, Presence, Signal, Stop};

pub(crate) struct Task {
    graph: Graph,
    signal: Arc<Signal>,
    mail: Mail,
    cancel: Option<CancellationToken>,
    drain: Option<CancellationToken>,
    is_draining: bool,
    /// What the nodes end with if the task is dropped before they have finished.
    if_dropped: Option<fn() -> Error>,
    /// Last, so that it is dropped last.
    _presence: Presence,
}

impl Task {
    pub fn new() -> Box<Self> {
        let (shared, presence) = Shared::new();
        Box::new(Self {
            signal: Arc::clone(&shared.signal),
            graph: Graph::new(shared),
            mail: Mail::default(),
            cancel: None,
            drain: None,
            is_draining: false,
            if_dropped: Some(|| Error::aborted("the flow was dropped before it started")),
            _presence: presence,
        })
    }

    pub fn shared(&self) -> &Arc<Shared> {
        &self.graph.shared
    }

    pub fn set_fail_fast(&mut self, fail_fast: bool) {
        self.graph.fail_fast = fail_fast;
    }

    pub fn set_cancel(&mut self, token: CancellationToken) {
        self.cancel = Some(token);
    }

    pub fn set_drain(&mut self, token: CancellationToken) {
        self.drain = Some(token);
    }

    pub fn shuffle(&mut self, seed: u64) {
        self.graph.ready.shuffle(seed);
    }

    pub fn set_first_nodes(&mut self, mut graft: Graft) {
        self.shared().enter_first_nodes(mem::take(&mut graft.entries));
        self.graph.admit(graft);
    }

    pub fn spawn(mut self: Box<Self>, runtime: &Handle) {
        self.if_dropped = Some(Error::runtime_shut_down);
        self.shared().runtime.get_or_init(|| runtime.clone());
        let signal = Arc::clone(&self.signal);
        // The flow resolves only once the task has let go of its span.
        let presence = signal.presence();
        runtime.spawn(trace::around(Some(&signal.span), self.run()).map(|()| drop(presence)));
    }

    pub async fn run(mut self: Box<Self>) {
        // Only to be woken: `note_flow_change` asks the tokens themselves.
        let tokens = self.cancel.iter().chain(&self.drain);
        let mut listening: Vec<_> =
            tokens.map(|token| Box::pin(token.clone().cancelled_owned())).collect();
        for cancelled in &mut listening {
            let _ = cancelled.as_mut().poll(&mut Context::from_waker(&waker_ref(&self.signal)));
        }
        self.note_flow_change();
        let mut clock = Clock::default();
        loop {
            match self.work(&mut clock) {
                Pause::EndOfTurn => clock.yield_turn().await,
                Pause::NothingReady if self.signal.inbox.wait().await => clock.begin_turn(),
                Pause::NothingReady => {}
                Pause::Ended => return,
            }
        }
    }

    fn work(&mut self, clock: &mut Clock) -> Pause {
        loop {
            if self.signal.inbox.has_mail() {
                self.read_mail();
            }
            if self.shared().abort_error().is_some() {
                return Pause::Ended;
            }
            let graph = &mut self.graph;
            match if graph.is_started { graph.ready.pop() } else { graph.ready.pop_hooks() } {
                Some(Work::Step(node)) => graph.step(node, clock),
                Some(Work::Serve(merge)) => graph.serve(merge),
                Some(Work::RunHooks(node)) => graph.run_hooks(node),
                Some(Work::Yield) => return Pause::EndOfTurn,
                None if graph.unfinished == 0
                    && !self.signal.inbox.has_news()
                    && graph.shared.try_close() =>
                {
                    self.if_dropped = None;
                    return Pause::Ended;
                }
                None => return Pause::NothingReady,
            }
            if clock.step_ends_turn() {
                return Pause::EndOfTurn;
            }
        }
    }

    fn read_mail(&mut self) {
        self.graph.settle_on_waking();
        self.signal.inbox.collect(&mut self.mail);
        if mem::take(&mut self.mail.flow_changed) {
            self.graph.admit_forks();
            self.note_flow_change();
        }
        if self.shared().abort_error().is_none() {
            self.mail.changed.drain(..).for_each(|node| self.graph.note_change(node));
            self.mail.woken.drain(..).for_each(|node| self.graph.note_wake_up(node));
        }
    }

    fn note_flow_change(&mut self) {
        if self.cancel.as_ref().is_some_and(CancellationToken::is_cancelled) {
            self.shared().abort("the flow's token was cancelled");
        }
        if self.drain.take_if(|token| token.is_cancelled()).is_some() {
            self.shared().drain();
        }
        if self.signal.has(Stop::Drain) && !mem::replace(&mut self.is_draining, true) {
            self.graph.admit_forks();
            self.graph.drain();
        }
        self.graph.is_started = self.shared().is_started();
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
            if !is_too_late_to_abort(&shared.entries()) {
                self.signal.verdict.offer(&error);
            }
            shared.close();
            self.graph.admit_forks();
            self.graph.halt(&error);
            shared.take_orphans().iter_mut().for_each(|graft| graft.halt(&error));
        }
        self.signal.inbox.forget_task();
        self.signal.verdict.note_task_ended();
        trace::flow_ended(&self.signal.span, self.signal.verdict.error());
    }
}
