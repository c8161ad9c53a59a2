//! Who may write a file, and who may use it once `sink::file` has replaced it.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind::*};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};
use std::process::Command;

use recipience::sink::Sink;
use recipience::{Recipience, plumbing, sink, source};
use rustix::process::{Gid, Uid, geteuid};
use rustix::thread::{set_thread_gid, set_thread_groups, set_thread_uid};
use tempfile::TempDir;

use crate::support::*;

const USER: u32 = 61_001;
const SHARED_GROUP: u32 = 61_002;
const STRANGER: u32 = 61_003;

const ACL: &str = "system.posix_acl_access";

/// Root may write anything. On Linux, a thread has its own user, and passes it to those it starts.
fn unprivileged(scene: impl AsyncFnOnce() + Send + 'static) {
    watched("as a user", || {
        if geteuid().is_root() {
            set_thread_groups(&[Gid::from_raw(SHARED_GROUP)]).unwrap();
            set_thread_gid(Gid::from_raw(USER)).unwrap();
            set_thread_uid(Uid::from_raw(USER)).unwrap();
        }
        paused_runtime().block_on(scene());
    });
}

fn set_mode(path: impl AsRef<Path>, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().mode() & 0o7777
}

fn old_file(mode: u32) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "old").unwrap();
    set_mode(&path, mode);
    (folder, path)
}

/// The permissions of the owner, a named user, the group, a named group, the mask and the others.
fn acl(user: u32, permissions: [u16; 6]) -> Vec<u8> {
    let tags = [(1u16, !0), (2, user), (4, !0), (8, STRANGER), (16, !0), (32, !0)];
    let entries = tags.into_iter().zip(permissions).flat_map(|((tag, id), allowed)| {
        [&tag.to_le_bytes()[..], &allowed.to_le_bytes(), &id.to_le_bytes()].concat()
    });
    2u32.to_le_bytes().into_iter().chain(entries).collect()
}

async fn replace(path: &Path) {
    within(below(source::iter(["new"]), |wire| wire.pipe(sink::file(path))).1).await.unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), "new");
}

/// The inlet stays open and silent, so only a refusal at the start ends the flow.
async fn assert_refused(out: Sink<&'static str>, kind: io::ErrorKind, cause: &str) {
    let silent = Recipience::<&str>::new();
    let net = plumbing!(silent => pipe(out));
    let error = within(net.flow).await.unwrap_err();
    assert_eq!(error.downcast_ref::<io::Error>().unwrap().kind(), kind, "{error}");
    assert!(error.to_string().contains(cause), "{error}");
}

#[track_caller]
fn assert_intact(path: &Path) {
    assert_eq!(fs::read_to_string(path).unwrap(), "old");
    assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
}

#[test]
fn a_file_or_a_fifo_that_the_user_may_not_write_is_refused_at_the_start() {
    unprivileged(async || {
        let ((_folder, path), other) = (old_file(0o444), tempfile::tempdir().unwrap());
        let (link, fifo) = (other.path().join("link"), other.path().join("fifo"));
        std::os::unix::fs::symlink(&path, &link).unwrap();
        assert!(Command::new("mkfifo").arg("-m444").arg(&fifo).status().unwrap().success());
        for path in [&path, &link, &fifo] {
            let named = format!("{}: Permission denied", path.display());
            assert_refused(sink::file(path), PermissionDenied, &named).await;
            assert_refused(sink::append(path), PermissionDenied, &named).await;
        }
        assert_intact(&path);
    });
}

#[test]
fn a_folder_that_cannot_be_written_is_named_as_the_cause() {
    unprivileged(async || {
        let (folder, path) = old_file(0o644);
        set_mode(&folder, 0o555);
        let cause = format!("in the folder {}: Permission denied", folder.path().display());
        let new = folder.path().join("new");
        for out in [sink::file(&path), sink::file(&new), sink::append(&new)] {
            assert_refused(out, PermissionDenied, &cause).await;
        }
        assert_intact(&path);
        below(source::iter(["er"]), |wire| wire.pipe(sink::append(&path))).1.await.unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "older");
        set_mode(&folder, 0o700);
    });
}

#[test]
fn a_folder_may_be_one_that_cannot_be_listed_or_be_sticky() {
    unprivileged(async || {
        for folders in [0o300, 0o1700] {
            let (folder, path) = old_file(0o644);
            set_mode(&folder, folders);
            replace(&path).await;
            set_mode(&folder, 0o700);
        }
    });
}

#[test]
fn an_acl_and_extended_attributes_are_kept() {
    unprivileged(async || {
        let (_folder, path) = old_file(0o600);
        let kept = [(ACL, acl(STRANGER, [6, 6, 0, 4, 6, 0])), ("user.origin", b"a\0b".into())];
        kept.iter().for_each(|(name, value)| xattr::set(&path, name, value).unwrap());
        replace(&path).await;
        for (name, value) in kept {
            assert_eq!(xattr::get(&path, name).unwrap(), Some(value));
        }
        assert_eq!(mode(&path), 0o660);
    });
}

#[test]
fn a_folders_default_acl_reaches_a_new_file_and_not_a_replaced_one() {
    unprivileged(async || {
        let (folder, path) = old_file(0o640);
        xattr::set(&folder, "system.posix_acl_default", &acl(STRANGER, [7; 6])).unwrap();
        let new = folder.path().join("new");
        replace(&new).await;
        replace(&path).await;
        assert!(xattr::get(&new, ACL).unwrap().is_some());
        assert_eq!((xattr::get(&path, ACL).unwrap(), mode(&path)), (None, 0o640));
    });
}

#[test]
fn an_attribute_that_cannot_be_kept_is_refused_by_name() {
    unprivileged(async || {
        let (_folder, path) = old_file(0o200);
        xattr::set(&path, "user.origin", b"unreadable").unwrap();
        assert_refused(sink::file(&path), PermissionDenied, "attribute \"user.origin\"").await;
        set_mode(&path, 0o600);
        assert_intact(&path);
    });
}

#[test]
fn access_that_is_taken_away_while_the_flow_runs_stays_away() {
    unprivileged(async || {
        for (narrowed, content) in [(0o600, "new"), (0o400, "old")] {
            let (_folder, path) = old_file(0o644);
            xattr::set(&path, ACL, &acl(STRANGER, [6; 6])).unwrap();
            let (text, out) = (Recipience::<&str>::new(), sink::file(&path));
            let net = plumbing!(text => pipe(out));
            net.text.pipe("new").unwrap();
            settle().await;
            xattr::remove(&path, ACL).unwrap();
            set_mode(&path, narrowed);
            net.text.done();
            assert_eq!(within(net.flow).await.is_ok(), content == "new");
            assert_eq!(fs::read_to_string(&path).unwrap(), content);
            assert_eq!((xattr::get(&path, ACL).unwrap(), mode(&path)), (None, narrowed));
        }
    });
}

/// Only root can set these up. Run them with `--ignored as_root`.
mod as_root {
    use super::*;
    use crate::child::*;

    fn strangers_file(folders: u32, group: u32, mode: u32) -> (TempDir, PathBuf) {
        let (folder, path) = old_file(0o600);
        chown(&path, Some(STRANGER), Some(group)).unwrap();
        set_mode(&path, mode);
        set_mode(&folder, folders);
        (folder, path)
    }

    fn owners(path: &Path) -> (u32, u32) {
        path.metadata().map(|found| (found.uid(), found.gid())).unwrap()
    }

    #[test]
    #[ignore = "needs root"]
    fn another_users_file_is_refused_if_it_is_not_writable_or_its_folder_is_sticky() {
        for (folders, mode, cause) in [(0o777, 0o644, "denied"), (0o1777, 0o666, "is sticky")] {
            let (_folder, path) = strangers_file(folders, STRANGER, mode);
            let out = sink::file(&path);
            unprivileged(async || assert_refused(out, PermissionDenied, cause).await);
            assert_intact(&path);
        }
    }

    #[tokio::test]
    #[ignore = "needs root"]
    async fn root_keeps_the_owner_even_in_a_sticky_folder() {
        let (folder, path) = strangers_file(0o1777, SHARED_GROUP, 0o6444);
        chown(&folder, Some(USER), None).unwrap();
        replace(&path).await;
        assert_eq!((owners(&path), mode(&path)), ((STRANGER, SHARED_GROUP), 0o6444));
    }

    #[test]
    #[ignore = "needs root"]
    fn a_new_owner_or_group_widens_nobodys_access() {
        for (group, before, expected) in [
            (SHARED_GROUP, 0o4664, (SHARED_GROUP, 0o664)),
            (STRANGER, 0o2672, (USER, 0o622)),
            (STRANGER, 0o646, (USER, 0o644)),
        ] {
            let (_folder, path) = strangers_file(0o777, group, before);
            let target = path.clone();
            unprivileged(async move || replace(&target).await);
            assert_eq!((owners(&path), mode(&path)), ((USER, expected.0), expected.1));
        }
    }

    #[test]
    #[ignore = "needs root"]
    fn with_an_acl_a_new_group_gets_only_what_all_of_its_members_had() {
        for (before, after) in [
            ([6, 6, 6, 6, 6, 4], [6, 6, 4, 6, 6, 4]),
            ([6, 6, 4, 0, 6, 4], [6, 6, 0, 0, 6, 4]),
            ([6, 6, 0, 4, 6, 4], [6, 6, 0, 4, 6, 0]),
        ] {
            let (_folder, path) = strangers_file(0o777, STRANGER, 0o600);
            xattr::set(&path, ACL, &acl(USER, before)).unwrap();
            let target = path.clone();
            unprivileged(async move || replace(&target).await);
            assert_eq!(xattr::get(&path, ACL).unwrap(), Some(acl(USER, after)));
        }
    }

    #[test]
    #[ignore = "needs root"]
    fn a_mount_point_is_refused_at_the_start_and_can_be_appended_to() {
        in_child(async |path| {
            let mount = Command::new("mount").args(["--bind", &path, &path]).status();
            assert!(mount.unwrap().success());
            assert_refused(sink::file(&path), ResourceBusy, "it is a mount point").await;
            assert_intact(path.as_ref());
            below(source::iter(["er"]), |wire| wire.pipe(sink::append(&path))).1.await.unwrap();
        });
        let (_folder, path) = old_file(0o644);
        let mut child = this_test_through(&["unshare", "--mount"], path.to_str().unwrap());
        assert_passes(child.spawn().unwrap());
        assert_eq!(fs::read_to_string(&path).unwrap(), "older");
    }

    #[test]
    #[ignore = "needs root"]
    fn an_append_only_file_or_folder_is_refused_at_the_start() {
        use rustix::fs::{IFlags, ioctl_getflags, ioctl_setflags};

        let (folder, path) = old_file(0o644);
        for (marked, cause) in [(&*path, "it is append"), (folder.path(), "its folder is append")] {
            let marked = fs::File::open(marked).unwrap();
            let flags = ioctl_getflags(&marked).unwrap();
            ioctl_setflags(&marked, flags | IFlags::APPEND).unwrap();
            let refused = std::panic::catch_unwind(|| {
                paused_runtime().block_on(assert_refused(
                    sink::file(&path),
                    PermissionDenied,
                    cause,
                ));
            });
            ioctl_setflags(&marked, flags).unwrap();
            refused.unwrap();
            assert_intact(&path);
        }
    }
}

#[test]
fn a_relative_path_is_written_below_a_folder_that_the_user_may_not_enter() {
    crate::child::in_child(async |inner| {
        std::env::set_current_dir(inner).unwrap();
        set_mode("..", 0o000);
        unprivileged(async || {
            std::os::unix::fs::symlink("target", "link").unwrap();
            for path in ["out", "./out", "link"] {
                replace(Path::new(path)).await;
                for (sink, expected) in [(sink::checkpoint(path), "a"), (sink::append(path), "aa")]
                {
                    below(source::iter(["a"]), |wire| wire.pipe(sink)).1.await.unwrap();
                    assert_eq!(fs::read_to_string(path).unwrap(), expected);
                }
            }
        });
    });
    let outer = tempfile::tempdir().unwrap();
    let inner = outer.path().join("inner");
    fs::create_dir(&inner).unwrap();
    set_mode(&inner, 0o777);
    crate::child::assert_passes(crate::child::this_test(inner.to_str().unwrap()).spawn().unwrap());
    set_mode(&outer, 0o700);
}
