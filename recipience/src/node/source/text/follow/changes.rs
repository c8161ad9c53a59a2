//! Sleeps until a log may have changed.

use std::time::Duration;

/// How often a log is looked at where the system does not tell of changes.
pub(super) const POLLING: Duration = Duration::from_millis(25);

pub(super) use system::{Changes, Interrupter};

#[cfg(not(any(target_os = "linux", target_os = "android")))]
mod system {
    use super::super::series::Series;

    pub enum Changes {}

    pub struct Interrupter;

    impl Changes {
        pub fn new() -> Option<(Self, Interrupter)> {
            None
        }

        pub fn wait(&mut self, _: &Series) -> Option<()> {
            match *self {}
        }
    }
}

#[cfg(any(target_os = "linux", target_os = "android"))]
mod system {
    use std::fs;
    use std::os::fd::{AsRawFd, OwnedFd};
    use std::os::unix::net::UnixStream;
    use std::path::PathBuf;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

    use super::super::mark::Identity;
    use super::super::series::Series;

    /// inotify does not see a writer on another machine, nor a link that is switched further up the path.
    const LONGEST_SLEEP: Timespec = Timespec { tv_sec: 1, tv_nsec: 0 };

    pub struct Changes {
        inotify: OwnedFd,
        interruption: UnixStream,
        watches: Vec<i32>,
        /// The files that those are for, unless they must be made anew.
        watched: Option<Vec<Identity>>,
    }

    /// Dropping it ends the sleep.
    pub struct Interrupter {
        _other_end: UnixStream,
    }

    impl Changes {
        /// `None` if the user has too many of them.
        pub fn new() -> Option<(Self, Interrupter)> {
            let inotify = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()?;
            let (interruption, _other_end) = UnixStream::pair().ok()?;
            let changes = Self { inotify, interruption, watches: Vec::new(), watched: None };
            Some((changes, Interrupter { _other_end }))
        }

        /// `None` at once if something cannot be watched, such as a folder that is not there yet.
        pub fn wait(&mut self, series: &Series) -> Option<()> {
            let files = Vec::from_iter(series.files().map(|file| file.seen.identity));
            if self.watched.as_ref() != Some(&files) {
                self.watched = None;
                self.watch(series)?;
                self.watched = Some(files);
                // It may have changed just before.
                return Some(());
            }
            let mut either = [
                PollFd::new(&self.inotify, PollFlags::IN),
                PollFd::new(&self.interruption, PollFlags::IN),
            ];
            if poll(&mut either, Some(&LONGEST_SLEEP)) == Ok(0) {
                self.watched = None;
            }
            while rustix::io::read(&self.inotify, &mut [0; 4096]).is_ok_and(|read| read > 2048) {}
            Some(())
        }

        /// Only the files are watched for writes, since other logs in the folder may be busy.
        fn watch(&mut self, series: &Series) -> Option<()> {
            let names = WatchFlags::CREATE | WatchFlags::MOVE | WatchFlags::DELETE;
            let target = fs::canonicalize(&series.path).or_else(|_| {
                fs::read_link(&series.path).map(|link| series.path.with_file_name(link))
            });
            let paths = [Some(series.path.clone()), target.ok()].into_iter().flatten();
            let folders = paths.filter_map(|path| Some((path.parent()?.to_owned(), names)));
            let files = series.files().map(|it| {
                (
                    PathBuf::from(format!("/proc/self/fd/{}", it.file.as_raw_fd())),
                    WatchFlags::MODIFY,
                )
            });
            let add = |(path, flags)| inotify::add_watch(&self.inotify, path, flags).ok();
            let added = Vec::from_iter(folders.chain(files).map(add));
            for &old in self.watches.iter().filter(|&&old| !added.contains(&Some(old))) {
                let _may_have_gone = inotify::remove_watch(&self.inotify, old);
            }
            self.watches = added.iter().copied().flatten().collect();
            added.iter().all(Option::is_some).then_some(())
        }
    }
}
