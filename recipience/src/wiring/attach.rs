//! One more source for a running flow.

use std::sync::{Arc, Weak};

use super::flow::Flow;
use super::plumbing::Plumbing;
use crate::inlet::{Crossing, Feeder};
use crate::role::Terminal;
use crate::source::Source;
use crate::stage::Feed;
use crate::stage::bridge::{Bridge, IfDrainedAlone};
use crate::{Inlet, Recipience};

impl<T: Send + 'static> Inlet<T> {
    /// Feeds this node from one more source, such as a client's socket, in a flow of its own.
    ///
    /// The source is read one item ahead of a full node, and takes its turn with the other senders. Its
    /// error or its panic is only the result of the flow that this gives. Like a clone of the inlet, it
    /// keeps the stream open until it has ended. Its `Ok` says that the node has accepted its items; to
    /// learn that they are stored, take a [`receipt`](Self::receipt).
    ///
    /// A drain of the flow that it feeds drains it first, so every item that it has given is delivered.
    /// Bytes that are still in a socket or in a reader's buffer are not. When the
    /// node closes in any other way, the source is dropped. Its flow then gives the node's error if there
    /// is one, or [`ErrorKind::Aborted`](crate::ErrorKind::Aborted) if an item was left over. So does a
    /// source that comes when the node has closed, which is not read.
    ///
    /// ```
    /// use recipience::{Recipience, plumbing, sink, source};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let net = plumbing!(lines = Recipience::<String>::new() => pipe(log = sink::each(drop)));
    /// assert!(net.lines.attach(source::reader_lines(&b"one\n\xff"[..])).await.is_err());
    /// net.lines.attach(source::reader_lines(&b"two\n"[..])).await?;
    ///
    /// net.flow.flush().await?;
    /// assert_eq!(net.flow.stats().node("log").unwrap().items_out(), 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    #[track_caller]
    pub fn attach(&self, source: Source<T>) -> Flow {
        let (inlet, plumbing) = (self.clone(), Plumbing::new());
        let mut node: Recipience<_, (), Terminal> = source.then(|upstream, setup| {
            let own = setup.flow.map_or_else(Weak::new, Arc::downgrade);
            let drain = Box::new(move || own.upgrade().into_iter().for_each(|own| own.drain()));
            let if_drained_alone = IfDrainedAlone::Drains { drain, _presence: inlet.presence() };
            let crossing = Crossing::new(inlet, Feeder::Attached, setup.flow.map(|it| &it.signal));
            Feed::stage(Bridge::new(upstream, crossing, if_drained_alone, &setup.record))
        });
        node.settings.name_in_plumbing = Some("attached");
        plumbing.board.add(&[], node, |_| {});
        plumbing.start_valid()
    }
}
