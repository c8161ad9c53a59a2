//! An `AsyncWrite` as a sink.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use tokio::io::AsyncWrite;
use tokio::sync::oneshot;

use super::{Sink, from_sink};

/// Writes each item's bytes. It adds no buffer, so wrap a `BufWriter` around a writer that gets many
/// small items.
///
/// It is flushed whenever its input goes idle, and shut down once, on success. After a failure
/// upstream it is flushed and dropped without being shut down.
pub fn writer<T>(writer: impl AsyncWrite + Send + 'static) -> Sink<T>
where
    T: AsRef<[u8]> + Send + 'static,
{
    from_sink(Writer { writer: Some(Box::pin(writer)), unwritten: None, owner: None })
}

/// As [`writer`], but the writer is never shut down, and is handed back however the flow ends. Use
/// it to send an error reply, or to go on with a connection.
///
/// ```
/// use recipience::{plumbing, sink, source};
/// use tokio::io::AsyncWriteExt;
///
/// # #[tokio::main] async fn main() -> std::io::Result<()> {
/// # let socket = Vec::new();
/// let page = source::file("no such page");
/// let (reply, socket) = sink::writer_kept_open(socket);
/// if let Err(error) = plumbing!(page => pipe(reply)).flow.await {
///     socket.await.write_all(b"not found").await?;
/// }
/// # Ok(()) }
/// ```
pub fn writer_kept_open<T, W>(writer: W) -> (Sink<T>, KeptWriter<W>)
where
    T: AsRef<[u8]> + Send + 'static,
    W: AsyncWrite + Unpin + Send + 'static,
{
    let (owner, returned) = oneshot::channel();
    (
        from_sink(Writer { writer: Some(writer), unwritten: None, owner: Some(owner) }),
        KeptWriter(returned),
    )
}

/// Resolves to the writer of [`writer_kept_open`] once its sink is done with it, which is before
/// the flow resolves.
///
/// # Cancel safety
///
/// Awaiting `&mut kept` is safe to cancel. Dropping it lets the writer be dropped with its sink.
#[must_use = "await this to get the writer back"]
pub struct KeptWriter<W>(oneshot::Receiver<W>);

impl<W> Future for KeptWriter<W> {
    type Output = W;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<W> {
        Pin::new(&mut self.0)
            .poll(cx)
            .map(|sent| sent.expect("the sink sends its writer as it drops"))
    }
}

impl<W> fmt::Debug for KeptWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeptWriter").finish_non_exhaustive()
    }
}

struct Writer<W, T> {
    /// `None` only while dropping.
    writer: Option<W>,
    /// An item, and how much of it is written.
    unwritten: Option<(T, usize)>,
    owner: Option<oneshot::Sender<W>>,
}

impl<W, T> Unpin for Writer<W, T> {}

impl<W: AsyncWrite + Unpin, T: AsRef<[u8]>> futures::Sink<T> for Writer<W, T> {
    type Error = io::Error;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Self { writer, unwritten, .. } = self.get_mut();
        while let (Some(writer), Some((item, written))) = (&mut *writer, &mut *unwritten) {
            let rest = &item.as_ref()[*written..];
            if rest.is_empty() {
                *unwritten = None;
                break;
            }
            match ready!(Pin::new(writer).poll_write(cx, rest)) {
                Ok(0) => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                Ok(length) => *written += length,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Poll::Ready(Err(error)),
            }
        }
        Poll::Ready(Ok(()))
    }

    fn start_send(mut self: Pin<&mut Self>, item: T) -> io::Result<()> {
        self.unwritten = Some((item, 0));
        Ok(())
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.as_mut().poll_ready(cx))?;
        self.writer.as_mut().map_or(Poll::Ready(Ok(())), |writer| Pin::new(writer).poll_flush(cx))
    }

    /// `Forward` has flushed by now.
    fn poll_close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let is_kept = self.owner.is_some();
        match &mut self.writer {
            Some(writer) if !is_kept => Pin::new(writer).poll_shutdown(cx),
            _ => Poll::Ready(Ok(())),
        }
    }
}

impl<W, T> Drop for Writer<W, T> {
    fn drop(&mut self) {
        if let (Some(owner), Some(writer)) = (self.owner.take(), self.writer.take()) {
            let _unwanted = owner.send(writer);
        }
    }
}
