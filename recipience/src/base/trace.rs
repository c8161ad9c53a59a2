//! What the `tracing` feature records. Without it, all of this compiles to nothing.

#[cfg(feature = "tracing")]
mod enabled {
    use tracing::{Instrument, Span};

    use crate::Error;
    use crate::base::error::Ending;

    const TARGET: &str = "recipience";

    pub(crate) struct FlowSpan(Span);

    impl FlowSpan {
        pub fn new() -> Self {
            Self(tracing::info_span!(target: TARGET, "flow"))
        }
    }

    pub(crate) fn around<F: Future>(
        flow: Option<&FlowSpan>,
        task: F,
    ) -> impl Future<Output = F::Output> + use<F> {
        task.instrument(flow.map_or_else(Span::none, |flow| flow.0.clone()))
    }

    fn within(flow: Option<&FlowSpan>, record: impl FnOnce()) {
        let _entered = flow.map(|flow| flow.0.enter());
        record();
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
    }

    pub(crate) fn around<F: Future>(_: Option<&FlowSpan>, task: F) -> F {
        task
    }

    pub(crate) fn node_ended(_: Option<&FlowSpan>, _: &str, _: &Ending, _: bool) {}

    pub(crate) fn first_drop(_: Option<&FlowSpan>, _: &str, _: usize) {}

    pub(crate) fn flow_ended(_: &FlowSpan, _: Option<&Error>) {}
}

#[cfg(not(feature = "tracing"))]
pub(crate) use disabled::*;
#[cfg(feature = "tracing")]
pub(crate) use enabled::*;
