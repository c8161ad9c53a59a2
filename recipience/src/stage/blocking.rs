//! Work on tokio's blocking pool. A call that has begun cannot be stopped, so it carries the flow's
//! presence until it and its result are gone.

use tokio::task::JoinHandle;

use crate::signal::Presence;

/// Fields drop in order, so the flow stays until the load is gone.
pub(super) struct Carrying<L> {
    pub load: L,
    presence: Option<Presence>,
}

impl<L> Carrying<L> {
    fn map<R>(self, work: impl FnOnce(L) -> R) -> Carrying<R> {
        let Self { load, presence } = self;
        Carrying { load: work(load), presence }
    }
}

pub(super) fn spawn<R: Send + 'static>(
    presence: Option<Presence>,
    work: impl FnOnce() -> R + Send + 'static,
) -> JoinHandle<Carrying<R>> {
    let call = Carrying { load: work, presence };
    tokio::task::spawn_blocking(move || call.map(|work| work()))
}
