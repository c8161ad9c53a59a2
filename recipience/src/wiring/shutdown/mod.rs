//! A drain with a deadline, now or once a future has resolved.

mod watchdog;

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use std::{error, fmt};

use futures::future::{Either, select};

use self::watchdog::{keeping_the_runtime_awake, within};
use crate::base::text::OneLine;
use crate::scheduler::{Abort, Shared};
use crate::{Error, ErrorKind};

/// How long an aborted flow's task gets to count what it drops. It needs more only while it is
/// stuck in a sync convert, or the runtime is very busy.
const TIME_TO_COUNT: Duration = Duration::from_millis(10);

/// For a flow that has started.
pub(super) async fn run_until(
    shared: Arc<Shared>,
    stop: impl Future,
    grace: Duration,
) -> Result<(), Error> {
    {
        let (ended, stop) = (pin!(shared.signal.verdict.until_final()), pin!(stop));
        if let Either::Left((result, _)) = keeping_the_runtime_awake(select(ended, stop)).await {
            return result;
        }
    }
    shared.drain();
    finish_within(shared, grace).await
}

/// For a flow that is draining.
pub(super) async fn finish_within(shared: Arc<Shared>, deadline: Duration) -> Result<(), Error> {
    let verdict = &shared.signal.verdict;
    if let Some(result) = within(deadline, verdict.until_final()).await {
        return result;
    }
    let earlier = verdict.error().cloned();
    if shared.abort("`shutdown` reached its deadline") == Abort::TooLate {
        verdict.until_task_ended().await;
        verdict.close();
        return verdict.error().cloned().map_or(Ok(()), Err);
    }
    within(TIME_TO_COUNT, verdict.until_task_ended()).await;
    if verdict.is_final() && shared.abort_error().is_none() {
        return verdict.until_final().await;
    }
    let stats = shared.stats();
    let lost = stats.nodes().iter().map(|node| {
        (node.meta().name().to_owned(), node.dropped() + (node.running() + node.cached()) as u64)
    });
    let dropped = lost.filter(|(_, items)| *items > 0).collect();
    Err(Error::new(ErrorKind::Aborted, None, MissedDeadline { deadline, dropped, earlier }))
}

#[derive(Debug)]
struct MissedDeadline {
    deadline: Duration,
    dropped: Vec<(String, u64)>,
    earlier: Option<Error>,
}

impl fmt::Display for MissedDeadline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the flow did not drain within {:?}", self.deadline)?;
        for (position, (node, items)) in self.dropped.iter().enumerate() {
            let (separator, plural) =
                (if position == 0 { ';' } else { ',' }, if *items == 1 { "" } else { "s" });
            write!(f, "{separator} `{}` dropped {items} item{plural}", OneLine(node))?;
        }
        if self.dropped.is_empty() {
            f.write_str("; no item was dropped")?;
        }
        self.earlier.iter().try_for_each(|earlier| write!(f, "; before that, {earlier}"))
    }
}

impl error::Error for MissedDeadline {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        self.earlier.as_ref().map(|earlier| earlier as _)
    }
}
