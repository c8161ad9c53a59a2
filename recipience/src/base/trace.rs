//! What the `tracing` feature records. Without it, all of this compiles to nothing.

#[cfg(feature = "tracing")]
mod enabled {
    use std::sync::{Arc, Mutex, PoisonError};

    use tracing::{Instrument, Span};

    use crate::Error;
    use crate::base::error::Ending;

    const TARGET: &str = "recipience";

    /// `None` if nobody listens. Inlets and handles keep this for longer than the flow, so it is emptied.
    pub(crate) struct FlowSpan(Option<Mutex<Option<Arc<Spans>>>>);

    /// Both are entered, since a filter may hide the flow's own span, from all layers or from one.
    struct Spans {
        own: Span,
        wired_in: Span,
    }

    impl FlowSpan {
        pub fn new() -> Self {
            let (own, wired_in) = (tracing::info_span!(target: TARGET, "flow"), Span::current());
            let is_heard = !(own.is_disabled() && wired_in.is_disabled());
            Self(is_heard.then(|| Mutex::new(Some(Arc::new(Spans { own, wired_in })))))
        }

        pub fn close(&self) {
            drop(self.with(Option::take));
        }

        fn spans(&self) -> Option<Arc<Spans>> {
            self.with(|spans| spans.clone())
        }

        fn with(
            &self,
            get: impl FnOnce(&mut Option<Arc<Spans>>) -> Option<Arc<Spans>>,
        ) -> Option<Arc<Spans>> {
            get(&mut self.0.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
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

    pub(crate) fn node_ended(flow: Option<&FlowSpan>, node: &str, ending: &Ending, at_fault: bool) {
        within(flow, || match ending {
            Ending::Done => tracing::debug!(target: TARGET, node, "node done"),
            Ending::Left => tracing::debug!(target: TARGET, node, "node closed"),
            Ending::Failed(error) if at_fault => {
                tracing::error!(target: TARGET, node, error = error.to_string(), "node failed");
            }
            Ending::Failed(error) => {
                tracing::debug!(target: TARGET, node, error = error.to_string(), "node interrupted");
            }
        });
    }

    pub(crate) fn first_drop(flow: Option<&FlowSpan>, node: &str, count: usize) {
        within(flow, || tracing::warn!(target: TARGET, node, count, "node dropped items"));
    }

    pub(crate) fn flow_ended(flow: &FlowSpan, error: Option<&Error>) {
        let error = error.map(Error::to_string);
        within(Some(flow), || tracing::debug!(target: TARGET, error, "flow ended"));
    }
}

#[cfg(not(feature = "tracing"))]
mod disabled {
    use crate::Error;
    use crate::base::error::Ending;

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

    pub(crate) fn node_ended(_: Option<&FlowSpan>, _: &str, _: &Ending, _: bool) {}

    pub(crate) fn first_drop(_: Option<&FlowSpan>, _: &str, _: usize) {}

    pub(crate) fn flow_ended(_: &FlowSpan, _: Option<&Error>) {}
}

#[cfg(not(feature = "tracing"))]
pub(crate) use disabled::*;
#[cfg(feature = "tracing")]
pub(crate) use enabled::*;
