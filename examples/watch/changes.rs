//! A folder's changes as a stream.
//!
//! ```text
//! events -+- changes --- settled
//!         +! warnings
//! ```

use std::fmt;
use std::fs::{self, Metadata};
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use notify::event::{Flag, ModifyKind};
use notify::{Event, EventKind, RecursiveMode, Watcher};
use recipience::{Error, Flow, Outlet, Recipience, op, plumbing, recipience, sink};
use tokio::time::sleep;

const CHECK_EVERY: Duration = Duration::from_secs(1);

/// A path that never rests is still reported after this many times the quiet that was asked for.
const PATIENCE: u32 = 10;

const MISSED: &str = "missed some changes in";

#[recipience(input = Event, convert = Self::describe)]
pub struct Change {
    verb: &'static str,
    /// For a rename, the old one and the new.
    paths: Vec<PathBuf>,
}

impl Change {
    fn describe(event: Event) -> Option<Self> {
        let verb = match event.kind {
            _ if event.need_rescan() => MISSED,
            EventKind::Access(_) => return None,
            EventKind::Create(_) => "created",
            EventKind::Remove(_) => "removed",
            _ => "changed",
        };
        Some(Self { verb, paths: event.paths })
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.verb, self.paths)
    }
}

/// Hands on the last change of each path, once that path has been `quiet`.
fn settling(quiet: Duration) -> Recipience<Change> {
    // An ordinary change must not replace the news that others were missed.
    let path = |change: &Change| (change.paths.last().cloned(), change.verb == MISSED);
    let debounce = op::debounce(quiet).at_most(quiet.saturating_mul(PATIENCE));
    Recipience::new().apply(op::per_key(path, debounce))
}

enum Request {
    /// The kernel's queue has overflowed.
    Rescan,
    Stop,
}

/// The stream ends in an error when the folder is removed or moved away.
pub fn watch(folder: &Path, quiet: Option<Duration>) -> notify::Result<(Outlet<Change>, Flow)> {
    let vanished = vanishing(path::absolute(folder)?, fs::metadata(folder)?);
    // `result_callback()` would end the stream at the first subfolder that cannot be watched.
    let net = plumbing!(
        events = Recipience::new().try_convert(|event: notify::Result<Event>| event)
            => catch(warnings = sink::each(warn))
            => pipe(changes: Change)
            => pipe(settled = quiet.map_or_else(Recipience::new, settling))
    );

    let (events, root) = (net.events.clone(), folder.to_owned());
    let (ask, requests) = mpsc::channel();
    let ask_for_rescan = ask.clone();
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
        // `watch` waits for the thread that calls this, so another must call it.
        if event.as_ref().is_ok_and(Event::need_rescan) {
            _ = ask_for_rescan.send(Request::Rescan);
            return;
        }
        let is_last = event.as_ref().is_ok_and(|event| takes_away(event, &root));
        if events.pipe(event).is_ok() && is_last {
            events.error(gone(&root));
        }
    })?;
    watcher.watch(folder, RecursiveMode::Recursive)?;
    let (events, root) = (net.events.clone(), folder.to_owned());
    thread::Builder::new().spawn(move || {
        while let Ok(Request::Rescan) = requests.recv() {
            // Folders that were made meanwhile have no watch. The news comes once they have, so
            // that whoever then reads the folder misses nothing.
            if let Err(error) = watcher.watch(&root, RecursiveMode::Recursive) {
                _ = events.pipe(Err(error));
            }
            let missed = Event::new(EventKind::Other).set_flag(Flag::Rescan);
            _ = events.pipe(Ok(missed.add_path(root.clone())));
        }
    })?;
    // That thread owns the watcher, and drops it when the last listener leaves.
    net.events.on_close(move || _ = ask.send(Request::Stop));

    let error = gone(folder);
    tokio::spawn(async move {
        tokio::select! {
            _ = net.events.closed() => {}
            () = vanished => net.events.error(error),
        }
    });
    Ok((net.settled, net.flow))
}

fn warn(error: Error) -> io::Result<()> {
    let cause = error.downcast_ref::<notify::Error>().map_or(error.to_string(), |e| e.to_string());
    writeln!(io::stderr(), "watch: some changes will be missed: {cause}")
}

fn gone(folder: &Path) -> io::Error {
    io::Error::new(io::ErrorKind::NotFound, format!("{folder:?} was removed or moved away"))
}

fn takes_away(event: &Event, folder: &Path) -> bool {
    matches!(event.kind, EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)))
        && event.paths.first().is_some_and(|path| path == folder)
}

/// No event tells of a parent that is renamed, nor of a removed folder that some process is still in.
async fn vanishing(folder: PathBuf, original: Metadata) {
    while tokio::fs::metadata(&folder).await.map_or_else(
        |error| !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory),
        |now| identity(&now) == identity(&original),
    ) {
        sleep(CHECK_EVERY).await;
    }
    // The events of its last files may still be on their way.
    sleep(CHECK_EVERY).await;
}

#[cfg(unix)]
fn identity(folder: &Metadata) -> impl Eq {
    use std::os::unix::fs::MetadataExt;
    (folder.dev(), folder.ino())
}

#[cfg(not(unix))]
fn identity(folder: &Metadata) -> impl Eq {
    folder.created().ok()
}
