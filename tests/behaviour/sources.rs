//! Pulled sources, other than lines.

use std::{fs, io};

use futures::stream;
use recipience::{ErrorKind, plumbing, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_source_takes_the_same_converts_as_other_nodes() {
    let node = source::stream(stream::iter(1..=4)).filter_map(|n| (n != 2).then_some(n));
    let node = node.convert_async(async |n| n * 10).concurrency(2);
    assert_eq!(items(node.into_outlet()).await, [10, 30, 40]);
}

#[tokio::test(start_paused = true)]
async fn a_fallible_stream_ends_at_its_first_error() {
    let (feed, out) = (source::try_stream(stream::iter([Ok(1), Err(Boom(2)), Ok(3)])), plain());
    let (got, error) = failure(plumbing!(feed => pipe(out)).out).await;
    assert_eq!((got, origin(&error)), (vec![1], (ErrorKind::Source, "feed")));
}

#[tokio::test(start_paused = true)]
async fn the_error_of_another_flow_keeps_its_own_node() {
    let (inlet, inner) = failing_at(1).meta("name", "inner").split();
    inlet.pipe(1).unwrap();
    let error = failure(source::try_stream(inner).into_outlet()).await.1;
    assert_eq!(
        (origin(&error), error.downcast_ref()),
        ((ErrorKind::Convert, "inner"), Some(&Boom(1)))
    );
}

#[tokio::test]
async fn a_file_and_a_reader_give_every_byte() {
    let folder = tempfile::tempdir().unwrap();
    for size in [0, 1, 65_536, 8 * 65_536, 3_000_001] {
        let (path, mut bytes) = (folder.path().join("data"), vec![0; size]);
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        fs::write(&path, &bytes).unwrap();
        for source in [source::file(&path), source::reader(io::Cursor::new(bytes.clone()))] {
            let chunks = items(source.into_outlet()).await;
            assert!(chunks.iter().all(|chunk| (1..=65_536).contains(&chunk.len())));
            assert!(chunks.concat() == bytes, "{size}");
        }
    }
}

#[tokio::test]
async fn an_io_error_names_the_path_and_keeps_its_kind() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        (folder.path().join("missing"), io::ErrorKind::NotFound),
        (folder.path().into(), io::ErrorKind::IsADirectory),
    ];
    for (path, kind) in cases {
        let error = failure(source::file(&path).into_outlet()).await.1;
        assert!(error.to_string().contains(path.to_str().unwrap()), "{error}");
        assert_eq!(
            (error.kind(), error.downcast_ref::<io::Error>().unwrap().kind()),
            (ErrorKind::Source, kind)
        );
    }
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_file_is_closed_before_an_aborted_flow_resolves() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 30).unwrap();
    let path = file.into_temp_path();
    for _ in 0..50 {
        let (a, b) = (source::file(&path), recipience::Recipience::new());
        let mut net = plumbing!(a => pipe(b));
        next(&mut net.b).await;
        net.flow.abort();
        net.flow.await.unwrap_err();
        let mut open =
            fs::read_dir("/proc/self/fd").unwrap().flat_map(|fd| fs::read_link(fd?.path()));
        assert!(!open.any(|target| target == *path));
    }
}
