//! Learning when the items of an inlet are handled.

use std::sync::Arc;

use super::{Flow, Inlet, WeakInlet};
use crate::Receipt;
use crate::cache::book_outlet;
use crate::cache::{AnyCache, Cache};
use crate::ledger::{Account, Entrance, Ledger};

fn account<'a, T: Send>(cache: &'a Cache<T>, flow: &Flow) -> &'a Arc<Account> {
    let record = cache.record();
    let account = record
        .open_account(|| flow.as_ref().map_or_else(Ledger::new, |it| Arc::clone(it.ledger())));
    if flow.is_none() && account.ledger.claim_opening() {
        account.book_earlier_loss(record.earlier_loss());
        book_outlet(record, account, cache, true);
        account.ledger.book().open();
    }
    account
}

impl<T: Send> Inlet<T> {
    /// Resolves once all that this node has accepted so far, from any of its inlets, is
    /// [handled](crate::manual::delivery): stored by every sink that it reaches, say. Take it right after
    /// a `send`, to answer a request only once its row is committed.
    ///
    /// It waits for a batch to close by itself. To hurry that, call [`flush`](crate::Flow::flush).
    ///
    /// ```
    /// use recipience::{Recipience, op, plumbing, sink};
    /// use std::time::Duration;
    ///
    /// # async fn commit(_: Vec<u32>) {}
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let net = plumbing!(
    ///     rows = Recipience::<u32>::new()
    ///         => pipe(batches = op::batch(500, Duration::from_millis(5)))
    ///         => pipe(database = sink::each_async(commit))
    /// );
    /// net.rows.send(7).await?;
    /// net.rows.receipt().await?;
    /// assert_eq!(net.flow.stats().node("database").unwrap().items_out(), 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The future gives the error that keeps one of those items from being handled. Once an item is lost,
    /// every later receipt gives that error too. With a `through` or a loop below this node, it gives
    /// [`ErrorKind::Wiring`](crate::ErrorKind::Wiring) at once.
    pub fn receipt(&self) -> Receipt {
        let accepted = self.cache.accepted();
        account(&self.cache, &self.flow).watch_input().receipt(accepted)
    }
}

impl<T: Send> Entrance for WeakInlet<T> {
    fn account(&self) -> &Arc<Account> {
        account(&self.cache, &self.flow)
    }

    fn accepted(&self) -> u64 {
        self.cache.accepted()
    }
}
