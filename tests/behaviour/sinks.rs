//! When a sink is flushed, closed and handed back.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use recipience::{ErrorKind, Recipience, plumbing, sink, source};
use tokio::io::{AsyncReadExt, AsyncWrite, AsyncWriteExt, BufWriter};

use crate::support::*;

/// A writer that takes two bytes at a time, and logs every call.
struct Spy(Log<String>);

impl AsyncWrite for Spy {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let taken = &bytes[..bytes.len().min(2)];
        self.0.push(String::from_utf8_lossy(taken).into());
        Poll::Ready(if taken == b"!" {
            Err(io::ErrorKind::BrokenPipe.into())
        } else {
            Ok(taken.len())
        })
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.push("flush".into());
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.push("close".into());
        Poll::Ready(Ok(()))
    }
}

fn text() -> Recipience<&'static str> {
    Recipience::new()
}

#[tokio::test(start_paused = true)]
async fn a_writer_is_flushed_when_its_input_goes_idle_and_closed_once() {
    let log = Log::new();
    let (a, out) = (text(), sink::writer(Spy(log.clone())));
    let net = plumbing!(a => pipe(out));
    net.a.pipe_all(["abc", "", "d"]).unwrap();
    sleep(9).await;
    assert_eq!(log.get(), ["ab", "c", "d", "flush"]);
    ["e"].into_iter().for_each(net.a.callback());
    net.flow.await.unwrap();
    assert_eq!(log.get()[4..], ["e", "flush", "close"]);
}

#[tokio::test(start_paused = true)]
async fn after_a_failure_upstream_it_is_flushed_and_not_closed() {
    let log = Log::new();
    let (a, out) = (text(), sink::writer(Spy(log.clone())));
    let net = plumbing!(a => pipe(out));
    net.a.pipe("ab").unwrap();
    net.a.error(Boom(1));
    assert_eq!(origin(&net.flow.await.unwrap_err()), (ErrorKind::Source, "a"));
    assert_eq!(log.get(), ["ab", "flush"]);
}

#[tokio::test(start_paused = true)]
async fn a_writers_own_error_is_the_flows() {
    let log = Log::new();
    let (a, out) = (source::iter(["!", "ab"]), sink::writer(Spy(log.clone())));
    let error = plumbing!(a => pipe(out)).flow.await.unwrap_err();
    assert_eq!(origin(&error), (ErrorKind::Sink, "out"));
    assert_eq!(error.downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::BrokenPipe);
    assert_eq!(log.get(), ["!"]);
}

#[tokio::test(start_paused = true)]
async fn a_kept_writer_comes_back_open_however_the_flow_ends() {
    for ending in ["done", "error", "abort"] {
        let (socket, mut peer) = tokio::io::duplex(64);
        let (a, (out, kept)) = (text(), sink::writer_kept_open(BufWriter::new(socket)));
        let net = plumbing!(a => pipe(out));
        net.a.pipe("body ").unwrap();
        settle().await;
        match ending {
            "done" => net.a.done(),
            "error" => net.a.error(Boom(1)),
            _ => net.flow.abort(),
        }
        assert_eq!(net.flow.await.is_ok(), ending == "done");
        within(kept).await.into_inner().write_all(b"reply").await.unwrap();
        let mut received = String::new();
        peer.read_to_string(&mut received).await.unwrap();
        assert_eq!(received, "body reply");
    }
}

#[tokio::test(start_paused = true)]
async fn a_futures_sink_pushes_back_and_is_closed_at_the_end() {
    let (inlet, mut outlet) = plain().capacity(2).split();
    let (a, out) = (source::iter(0..500), sink::from_sink(inlet));
    let flow = plumbing!(a => pipe(out)).flow;
    settle().await;
    assert_eq!(flow.stats().node("out").unwrap().items_out(), 2);
    assert!(drain(&mut outlet).await.0.into_iter().eq(0..500));
    flow.await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_slow_call_of_an_async_sink_does_not_hold_up_the_other_seats() {
    let (a, out) = (source::iter([10, 1, 1, 1, 1, 1]), sink::each_async(sleep).concurrency(2));
    let began = tokio::time::Instant::now();
    plumbing!(a => pipe(out)).flow.await.unwrap();
    assert_eq!(began.elapsed().as_secs(), 10);
}
