//! The heap of a server whose clients all write faster than it can store.

use std::sync::Arc;
use std::time::Duration;

use peak_alloc::PeakAlloc;
use recipience::{Inlet, Recipience, plumbing, sink, source};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

#[expect(dead_code, reason = "a peak needs no medians")]
mod support;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const CLIENTS: usize = 40;
const LINES_EACH: usize = 100;
const LINE_BYTES: usize = 100_000;

/// Gives the peak in MiB. The clients share one line, and the kernel's buffers are not counted.
async fn serve(lines: Recipience<String>, connect: fn(&Inlet<String>, TcpStream)) -> f64 {
    let store = sink::each_async(|line: String| async move {
        assert_eq!(line.len(), LINE_BYTES);
        tokio::time::sleep(Duration::from_micros(1)).await;
    });
    let (listener, net) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), plumbing!(lines => pipe(store)));
    let line: Arc<[u8]> = [vec![b'x'; LINE_BYTES], vec![b'\n']].concat().into();
    HEAP.reset_peak_usage();
    for _ in 0..CLIENTS {
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        connect(&net.lines, listener.accept().await.unwrap().0);
        let line = Arc::clone(&line);
        tokio::spawn(async move {
            for _ in 0..LINES_EACH {
                client.write_all(&line).await.unwrap();
            }
        });
    }
    drop(net.lines);
    let handle = net.flow.handle();
    net.flow.await.unwrap();
    assert_eq!(handle.stats().node("store").unwrap().items_out(), (CLIENTS * LINES_EACH) as u64);
    HEAP.peak_usage_as_mb().into()
}

fn main() {
    if !support::is_chosen("sockets") {
        return;
    }
    support::runtime().block_on(async {
        println!("peak heap in MiB, for {CLIENTS} sockets with lines of {LINE_BYTES} bytes");
        let attached = serve(Recipience::new().budget(8 << 20, String::len), |inlet, socket| {
            inlet.attach(source::reader_lines(socket));
        });
        println!("{:>10.1}  attached, with a budget of 8 MiB", attached.await);
        let bridged = serve(Recipience::new().capacity(16), |inlet, socket| {
            let (client, server) = (source::reader_lines(socket), sink::inlet(inlet.clone()));
            drop(plumbing!(client => pipe(server)));
        });
        println!("{:>10.1}  a flow each into `sink::inlet`, with a capacity of 16", bridged.await);
    });
}
