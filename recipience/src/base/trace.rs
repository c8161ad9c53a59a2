//! What the `tracing` feature records. Without it, all of this compiles to nothing.

#![cfg_attr(not(feature = "tracing"), allow(unused_variables, reason = "only events use them"))]

use crate::Error;
use crate::base::error::Ending;

macro_rules! event {
    ($flow:expr, $level:ident, $($fields:tt)+) => {{
        #[cfg(feature = "tracing")]
        within($flow, || tracing::$level!(target: "recipience", $($fields)+));
    }};
}

pub(crate) fn node_ended(flow: Option<&FlowSpan>, node: &str, ending: &Ending, at_fault: bool) {
    match ending {
        Ending::Done => event!(flow, debug, node, "node done"),
        Ending::Left => event!(flow, debug, node, "node closed"),
        Ending::Failed(e) if at_fault => {
            event!(flow, error, node, error = e.to_string(), "node failed");
        }
        Ending::Failed(e) => event!(flow, debug, node, error = e.to_string(), "node interrupted"),
    }
}

pub(crate) fn first_drop(flow: Option<&FlowSpan>, node: &str, count: usize) {
    event!(flow, warn, node, count, "node dropped items");
}

pub(crate) fn warning(flow: Option<&FlowSpan>, node: &str, sentence: &str) {
    event!(flow, warn, node, "{sentence}");
}

pub(crate) fn flow_ended(flow: &FlowSpan, error: Option<&Error>) {
    event!(Some(flow), debug, error = error.map(Error::to_string), "flow ended");
}

#[cfg(feature = "tracing")]
mod spans {
    use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

    use tracing::{Instrument, Span};

    /// `None` if nobody listens. Inlets and handles keep this for longer than the flow, so it is emptied.
    pub(crate) struct FlowSpan(Option<Mutex<Option<Arc<Spans>>>>);

    /// Both are entered, since a filter may hide the flow's own span, from all layers or from one.
    struct Spans {
        own: Span,
        wired_in: Span,
    }

    impl FlowSpan {
        pub fn new() -> Self {
            let (own, wired_in) =
                (tracing::info_span!(target: "recipience", "flow"), Span::current());
            let is_heard = !(own.is_disabled() && wired_in.is_disabled());
            Self(is_heard.then(|| Mutex::new(Some(Arc::new(Spans { own, wired_in })))))
        }

        pub fn close(&self) {
            drop(self.lock().and_then(|mut spans| spans.take()));
        }

        fn spans(&self) -> Option<Arc<Spans>> {
            self.lock()?.clone()
        }

        fn lock(&self) -> Option<MutexGuard<'_, Option<Arc<Spans>>>> {
            Some(self.0.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
        }
    }

    pub(crate) fn around<F: Future>(
        flow: Option<&FlowSpan>,
        task: F,
    ) -> impl Future<Output = F::Output> + use<F> {
        let (own, wired_in) = match flow.and_then(FlowSpan::spans) {
            Some(spans) => (spans.own.clone(), spans.wired_in.clone()),
            None => (Span::none(), Span::none()),
        };
        task.instrument(own).instrument(wired_in)
    }

    pub(crate) fn within<R>(flow: Option<&FlowSpan>, work: impl FnOnce() -> R) -> R {
        match flow.and_then(FlowSpan::spans) {
            Some(spans) => spans.wired_in.in_scope(|| spans.own.in_scope(work)),
            None => work(),
        }
    }
}

#[cfg(not(feature = "tracing"))]
mod spans {
    pub(crate) struct FlowSpan;

    impl FlowSpan {
        pub fn new() -> Self {
            Self
        }

        pub fn close(&self) {}
    }

    pub(crate) fn around<F: Future>(_: Option<&FlowSpan>, task: F) -> F {
        task
    }

    pub(crate) fn within<R>(_: Option<&FlowSpan>, work: impl FnOnce() -> R) -> R {
        work()
    }
}

pub(crate) use spans::{FlowSpan, around, within};
