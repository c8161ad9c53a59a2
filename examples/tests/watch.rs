use std::fs::{self, DirBuilder, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use futures::TryStreamExt;
use rustix::process::Signal;

use crate::process::*;

#[path = "../watch/changes.rs"]
mod changes;

#[test]
fn it_prints_a_change_and_stops_when_its_listener_leaves() {
    let folder = tempfile::tempdir().unwrap();
    let mut watch = Running::start(example("watch").arg(folder.path()).arg("--count=1"));
    assert!(watch.line().starts_with("watching"));
    let path = folder.path().join("new\nfile");
    fs::write(&path, "").unwrap();
    assert_eq!(
        [watch.line(), watch.line()],
        [format!("created [{path:?}]"), "stopped watching".into()]
    );
    assert!(watch.child.wait().unwrap().success());
}

#[test]
fn a_missing_folder_is_named() {
    assert!(
        complaint(example("watch").arg("no-such-folder").output().unwrap())
            .contains("no-such-folder")
    );
}

fn start(command: &mut Command) -> Running {
    let mut watch = Running::start(command.stderr(Stdio::piped()));
    assert!(watch.line().starts_with("watching"));
    watch
}

/// Root may read any folder. The program is copied, since another user may not reach the checkout.
fn unprivileged_watch(scratch: &Path) -> Command {
    if !rustix::process::geteuid().is_root() {
        return example("watch");
    }
    // Not `fs::copy`: a child that another test starts meanwhile would hold the copy open.
    stdout_of(Command::new("install").arg(example("watch").get_program()).arg(scratch));
    let mut command = Command::new(scratch.join("watch"));
    command.uid(65534).gid(65534);
    command
}

#[test]
fn a_subfolder_that_cannot_be_read_is_reported_and_the_rest_is_still_watched() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("folder");
    fs::create_dir(&folder).unwrap();
    let allow = |path: &Path| fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
    [scratch.path(), &folder].into_iter().for_each(allow);
    let [early, late, file] = ["early", "late", "file"].map(|name| folder.join(name));

    DirBuilder::new().mode(0o000).create(&early).unwrap();
    let mut watch = start(unprivileged_watch(scratch.path()).arg(&folder));
    DirBuilder::new().mode(0o000).create(&late).unwrap();
    let mut warnings = BufReader::new(watch.child.stderr.take().unwrap()).lines();
    for path in [&early, &late] {
        let warning = warnings.next().unwrap().unwrap();
        assert!(warning.contains("Permission denied"), "{warning}");
        assert!(warning.contains(path.to_str().unwrap()), "{warning}");
    }

    fs::write(&file, "").unwrap();
    assert_eq!([watch.line(), watch.line()], [&late, &file].map(|p| format!("created [{p:?}]")));
    [&*early, &late].into_iter().for_each(allow);
}

#[test]
fn it_tells_of_the_last_changes_and_ends_when_the_folder_is_removed() {
    let folder = tempfile::tempdir().unwrap();
    let (path, file) = (folder.path().to_owned(), folder.path().join("file"));
    fs::write(&file, "").unwrap();
    let mut watch = start(example("watch").arg(&path));
    folder.close().unwrap();
    assert_eq!(watch.line(), format!("removed [{file:?}]"));
    assert_eq!(
        complaint(exit_of(&mut watch)),
        format!("watch: {path:?} was removed or moved away\n")
    );
}

#[test]
fn with_a_debounce_each_path_has_only_its_last_change_printed_before_the_end() {
    let scratch = tempfile::tempdir().unwrap();
    let [folder, saved, removed] =
        ["folder", "folder/saved", "folder/removed"].map(|name| scratch.path().join(name));
    fs::create_dir(&folder).unwrap();
    let mut watch = start(example("watch").arg(&folder).arg("--debounce=3600000"));
    for round in 0..20 {
        [&saved, &removed].iter().for_each(|file| fs::write(file, round.to_string()).unwrap());
    }
    fs::remove_file(&removed).unwrap();
    fs::rename(&folder, scratch.path().join("other")).unwrap();

    let printed = watch.rest();
    let mut of_files = Vec::from_iter(printed.lines().filter(|line| line.contains("folder/")));
    of_files.sort_unstable();
    assert_eq!(of_files, [format!("changed [{saved:?}]"), format!("removed [{removed:?}]")]);
    assert!(complaint(exit_of(&mut watch)).contains("was removed or moved away"));
}

#[test]
fn with_a_debounce_a_path_that_has_settled_is_printed_and_a_zero_time_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut watch = start(example("watch").arg(folder.path()).args(["--debounce=20", "--count=1"]));
    let path = folder.path().join("new");
    fs::create_dir(&path).unwrap();
    assert_eq!(watch.rest(), format!("created [{path:?}]\nstopped watching\n"));

    let refusal = example("watch").arg(folder.path()).arg("--debounce=0").output().unwrap();
    assert!(!refusal.status.success());
    assert!(String::from_utf8(refusal.stderr).unwrap().contains("--debounce"));
}

#[test]
fn it_ends_however_else_the_folder_goes() {
    type Way = fn(&Path, &Path) -> std::io::Result<()>;
    let ways: [Way; 4] = [
        |parent, folder| fs::rename(folder, parent.join("other")),
        |parent, _| fs::rename(parent, parent.with_file_name("other")),
        |_, folder| fs::remove_dir(folder),
        |_, folder| fs::remove_dir(folder).and_then(|()| fs::create_dir(folder)),
    ];
    for take_away in ways {
        let scratch = tempfile::tempdir().unwrap();
        let (parent, folder) =
            (scratch.path().join("parent"), scratch.path().join("parent/folder"));
        fs::create_dir_all(&folder).unwrap();
        // The kernel does not announce the removal of a folder that a process is in.
        let mut watch = start(example("watch").arg(".").current_dir(&folder));
        take_away(&parent, &folder).unwrap();
        assert!(complaint(exit_of(&mut watch)).contains("was removed or moved away"));
    }
}

#[test]
fn after_the_kernels_queue_overflows_it_names_the_folder_and_watches_those_made_meanwhile() {
    let folder = tempfile::tempdir().unwrap();
    let mut watch = start(example("watch").arg(folder.path()));
    signal(&watch, Signal::STOP);
    let threads = || fs::read_dir(format!("/proc/{}/task", watch.child.id())).unwrap().flatten();
    let state = |thread: fs::DirEntry| fs::read_to_string(thread.path().join("stat")).unwrap();
    eventually("it stopped", || threads().map(state).all(|state| state.contains(") T ")));

    let limit = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events").unwrap();
    // The kernel merges an event with the one before it, if they are the same.
    let files = ["a", "b"].map(|name| fs::File::create(folder.path().join(name)).unwrap());
    for file in files.iter().cycle().take(limit.trim().parse().unwrap()) {
        file.set_len(0).unwrap();
    }
    let [unseen, file] = ["unseen", "unseen/file"].map(|name| folder.path().join(name));
    fs::create_dir(unseen).unwrap();
    signal(&watch, Signal::CONT);

    let news = std::iter::repeat_with(|| watch.line()).find(|line| line.starts_with("missed"));
    assert_eq!(news.unwrap(), format!("missed some changes in [{:?}]", folder.path()));
    fs::write(&file, "").unwrap();
    fs::create_dir(folder.path().join("last")).unwrap();
    assert_eq!(watch.line(), format!("created [{file:?}]"));
}

#[tokio::test]
async fn the_watcher_lives_as_long_as_the_stream_and_no_longer() {
    let is_registered =
        || open_files(std::process::id()).iter().any(|file| file.ends_with("anon_inode:inotify"));
    let folder = tempfile::tempdir().unwrap();
    let (mut changes, flow) = changes::watch(folder.path(), None).unwrap();
    fs::write(folder.path().join("file"), "").unwrap();
    assert!(changes.try_next().await.unwrap().unwrap().to_string().starts_with("created"));
    assert!(is_registered());

    drop(changes);
    flow.await.unwrap();
    eventually("the watcher was unregistered", || !is_registered());
}
