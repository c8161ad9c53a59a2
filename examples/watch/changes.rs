//! A folder's changes as a stream.
//!
//! ```text
//! events --- changes
//! ```

use std::path::Path;

use notify::{Event, EventKind, RecursiveMode, Watcher};
use recipience::{Flow, Outlet, Recipience, plumbing, recipience};

#[recipience(input = Event, convert = Self::describe)]
pub struct Change(pub String);

impl Change {
    fn describe(event: Event) -> Option<Self> {
        let verb = match event.kind {
            _ if event.need_rescan() => "missed some changes in",
            EventKind::Access(_) => return None,
            EventKind::Create(_) => "created",
            EventKind::Remove(_) => "removed",
            _ => "changed",
        };
        Some(Self(format!("{verb} {:?}", event.paths)))
    }
}

pub fn watch(folder: &Path) -> notify::Result<(Outlet<Change>, Flow)> {
    let events = Recipience::<Event>::new();
    let net = plumbing!(events => pipe(changes: Change));

    let mut watcher = notify::recommended_watcher(net.events.clone().result_callback())?;
    watcher.watch(folder, RecursiveMode::Recursive)?;
    // The node owns the watcher from here, and drops it when the last listener leaves.
    net.events.on_close(move || drop(watcher));
    Ok((net.changes, net.flow))
}
