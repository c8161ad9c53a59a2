//! `sink::file` shows either the whole new file or whatever was there before.

use std::fs;
use std::path::Path;

use recipience::{Error, ErrorKind, Recipience, plumbing, sink, source};

use crate::support::*;

fn listing(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.collect();
    names.sort();
    names
}

async fn write(path: impl AsRef<Path>, pieces: &'static [&'static str]) -> Result<(), Error> {
    let (text, file) = (source::iter(pieces), sink::file(path));
    within(plumbing!(text => pipe(file)).flow).await
}

#[tokio::test]
async fn a_large_copy_is_exact_and_may_replace_its_own_source() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut bytes) = (folder.path().join("data"), vec![0; 9_000_001]);
    fastrand::Rng::with_seed(2).fill(&mut bytes);
    fs::write(&path, &bytes).unwrap();
    let (from, to) = (source::file(&path), sink::file(&path));
    plumbing!(from => pipe(to)).flow.await.unwrap();
    assert!(fs::read(&path).unwrap() == bytes);
    assert_eq!(listing(folder.path()), ["data"]);
}

#[tokio::test]
async fn no_items_make_an_empty_file_even_with_the_longest_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("n".repeat(255));
    write(&path, &[]).await.unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"");
}

#[tokio::test(start_paused = true)]
async fn an_error_a_panic_or_an_abort_leaves_only_what_was_there() {
    for (kind, earlier) in [ErrorKind::Source, ErrorKind::Panic, ErrorKind::Aborted]
        .into_iter()
        .flat_map(|kind| [(kind, None), (kind, Some("old"))])
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        earlier.into_iter().for_each(|text| fs::write(&path, text).unwrap());
        let before = listing(folder.path());
        let a = Recipience::new()
            .convert(|text: &str| if text.is_empty() { explode("empty") } else { text });
        let file = sink::file(&path);
        let net = plumbing!(a => pipe(file));
        net.a.pipe("partial").unwrap();
        settle().await;
        assert_eq!(listing(folder.path()).len(), before.len() + 1, "it writes beside its target");
        assert_eq!(
            fs::read_to_string(&path).ok().as_deref(),
            earlier,
            "so a kill now would do no harm"
        );
        match kind {
            ErrorKind::Source => net.a.error(Boom(0)),
            ErrorKind::Panic => net.a.pipe("").unwrap(),
            _ => net.flow.abort(),
        }
        assert_eq!(net.flow.await.unwrap_err().kind(), kind);
        assert_eq!(
            (listing(folder.path()), fs::read_to_string(&path).ok().as_deref()),
            (before, earlier)
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_abort_at_any_moment_leaves_nothing_once_the_flow_has_resolved() {
    let folder = tempfile::tempdir().unwrap();
    for turns in 0..200 {
        let (a, file) =
            (source::iter(std::iter::repeat([0; 4_096])), sink::file(folder.path().join("out")));
        let flow = plumbing!(a => pipe(file)).flow;
        (0..turns).for_each(|_| std::thread::yield_now());
        flow.abort();
        flow.await.unwrap_err();
        assert_eq!(listing(folder.path()), [""; 0]);
    }
}

#[tokio::test]
async fn a_bad_path_is_named_before_the_first_item() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().join("missing/out"), folder.path().into()] {
        let (a, file) = (Recipience::<&str>::new(), sink::file(&path));
        let net = plumbing!(a => pipe(file));
        let error = within(net.flow).await.unwrap_err();
        assert!(
            error.to_string().starts_with(&format!("sink `file` failed: {}: ", path.display())),
            "{error}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_path_that_is_spelt_as_a_folder_is_refused_before_the_first_item() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("old"), "old").unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink("new/", folder.path().join("link")).unwrap();
    let before = listing(folder.path());
    for name in ["new/", "new/.", "old/"].into_iter().chain(cfg!(unix).then_some("link")) {
        let path = folder.path().join(name);
        for out in [sink::file(&path), sink::append(&path)] {
            let silent = Recipience::<&str>::new();
            let net = plumbing!(silent => pipe(out));
            let error = within(net.flow).await.unwrap_err();
            assert!(error.to_string().contains("names a folder"), "{error}");
        }
    }
    assert_eq!(listing(folder.path()), before);
}

#[tokio::test(start_paused = true)]
async fn a_rename_that_fails_is_the_flows_error_and_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    let (text, out) = (Recipience::<&str>::new(), sink::file(&path));
    let net = plumbing!(text => pipe(out));
    settle().await;
    fs::create_dir(&path).unwrap();
    net.text.done();
    let error = within(net.flow).await.unwrap_err();
    assert_eq!(origin(&error), (ErrorKind::Sink, "out"));
    assert!(error.to_string().contains("cannot put the new file in its place"), "{error}");
    assert_eq!(listing(folder.path()), ["out"]);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use super::*;

    fn mode(path: &Path) -> u32 {
        fs::metadata(path).unwrap().permissions().mode() & 0o7777
    }

    fn fifo(folder: &Path) -> std::path::PathBuf {
        let path = folder.join("fifo");
        assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
        path
    }

    #[tokio::test]
    async fn a_replaced_file_keeps_its_permissions_and_a_new_one_gets_the_usual() {
        let folder = tempfile::tempdir().unwrap();
        let (old, new) = (folder.path().join("old"), folder.path().join("new"));
        fs::write(&old, "old").unwrap();
        write(&new, &["new"]).await.unwrap();
        assert_eq!(mode(&new), mode(&old));
        for kept in [0o600, 0o775, 0o640] {
            fs::set_permissions(&old, fs::Permissions::from_mode(kept)).unwrap();
            write(&old, &["new"]).await.unwrap();
            assert_eq!(mode(&old), kept);
        }
    }

    #[tokio::test]
    async fn it_writes_through_a_chain_of_symlinks_even_to_a_file_that_is_not_there_yet() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        fs::create_dir(at("inner")).unwrap();
        symlink("inner/second", at("first")).unwrap();
        symlink("../target", at("inner/second")).unwrap();
        for text in [&["made"], &["replaced"]] {
            write(at("first"), text).await.unwrap();
            assert_eq!(fs::read_to_string(at("target")).unwrap(), text[0]);
            assert!(at("first").is_symlink() && at("inner/second").is_symlink());
        }
    }

    #[tokio::test]
    async fn it_writes_straight_to_a_fifo() {
        let folder = tempfile::tempdir().unwrap();
        let path = fifo(folder.path());
        let lines = source::lines(&path).into_outlet();
        write(&path, &["a\n", "b\n"]).await.unwrap();
        assert_eq!(items(lines).await, ["a", "b"]);
        assert!(fs::metadata(&path).unwrap().file_type().is_fifo());
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn a_fifos_reader_gets_its_end_from_a_sink_that_writes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = fifo(folder.path());
        for fails in [false, true] {
            for out in [sink::file(&path), sink::append(&path)] {
                let reader =
                    tokio::net::unix::pipe::OpenOptions::new().open_receiver(&path).unwrap();
                let nothing = futures::stream::iter(fails.then_some(Err::<String, _>(Boom(1))));
                let ((), flow) = below(source::try_stream(nothing), |wire| wire.pipe(out));
                assert_eq!(within(flow).await.is_err(), fails);
                within(reader.readable()).await.unwrap();
                assert_eq!(reader.try_read(&mut [0]).unwrap(), 0);
            }
        }
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn an_aborted_source_leaves_what_comes_later_in_its_fifo() {
        let folder = tempfile::tempdir().unwrap();
        let path = fifo(folder.path());
        let mut writer = fs::File::options().read(true).write(true).open(&path).unwrap();
        for line in (0..20).map(|number| number.to_string()) {
            std::io::Write::write_all(&mut writer, format!("{line}\n").as_bytes()).unwrap();
            let (mut lines, flow) = below(source::lines(&path), |wire| wire.outlet());
            assert_eq!(next(&mut lines).await, line);
            flow.abort();
            within(flow).await.unwrap_err();
        }
    }

    #[tokio::test]
    async fn an_abort_does_not_wait_for_a_fifo_that_is_not_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = fifo(folder.path());
        let (a, file) = (source::iter(std::iter::repeat([0; 65_536])), sink::file(&path));
        let flow = plumbing!(a => pipe(file)).flow;
        let _silent_reader = tokio::fs::File::open(&path).await.unwrap();
        flow.abort();
        assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Aborted);
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn it_appends_to_an_open_descriptor_instead_of_replacing_its_file() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "kept ").unwrap();
        write(format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file)), &["added"])
            .await
            .unwrap();
        assert_eq!(fs::read_to_string(&file).unwrap(), "kept added");
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn it_writes_straight_to_a_device_and_reports_a_full_one() {
        write("/dev/null", &["a"]).await.unwrap();
        let error = write("/dev/full", &["a"]).await.unwrap_err();
        assert_eq!(
            error.downcast_ref::<std::io::Error>().unwrap().kind(),
            std::io::ErrorKind::StorageFull
        );
    }
}
