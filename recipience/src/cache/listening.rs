//! A cache that a listener reads, as a ledger first finds it.

use super::control::AnyCache;
use crate::ledger::{Account, PointId};
use crate::record::{Mark, Record};

/// Gives its point, which `is_input` if the node's items arrive there.
pub(crate) fn book_outlet(
    record: &Record,
    account: &Account,
    cache: &dyn AnyCache,
    is_input: bool,
) -> PointId {
    let point = *account
        .outlet
        .get_or_init(|| if is_input { account.input } else { account.add_lasting_point() });
    // In this order, since a listener notes how far it has got, then that it has gone, and then looks
    // for the point.
    let has_gone = record.fate.is(Mark::Unheard);
    let (heard, accepted, mut book) = (cache.heard(), cache.accepted(), account.ledger.book());
    book.arrive(point, accepted);
    book.leave(point, heard);
    if has_gone {
        book.close(point, &record.error_of_loss());
    }
    point
}
