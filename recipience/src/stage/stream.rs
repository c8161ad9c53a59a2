//! A stream as a stage: a pulled source, or the output of `through`.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures::Stream;

use super::Stage;
use crate::cache::Status;
use crate::record::Record;
use crate::{BoxError, ErrorKind};

pub(crate) struct Pulled<S> {
    stream: Pin<Box<S>>,
    kind: ErrorKind,
    record: Arc<Record>,
}

impl<S> Pulled<S> {
    pub fn new(stream: S, kind: ErrorKind, record: &Arc<Record>) -> Self {
        Self { stream: Box::pin(stream), kind, record: Arc::clone(record) }
    }
}

impl<T, E, S> Stage<T> for Pulled<S>
where
    S: Stream<Item = Result<T, E>> + Send,
    E: Into<BoxError>,
{
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<T>, max: usize) -> Status {
        let before = out.len();
        let status = self.record.attempt(self.kind, || {
            for _ in 0..max {
                match self.stream.as_mut().poll_next(cx) {
                    Poll::Ready(Some(item)) => out.push(item.map_err(Into::into)?),
                    Poll::Ready(None) => return Ok(Status::End(Ok(()))),
                    Poll::Pending => return Ok(Status::Pending),
                }
            }
            Ok(Status::More)
        });
        if self.kind == ErrorKind::Source {
            self.record.pulled.add(out.len() - before);
        }
        status.unwrap_or_else(|error| Status::End(Err(error)))
    }
}
