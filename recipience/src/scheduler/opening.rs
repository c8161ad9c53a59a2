//! Opens a flow's ledger from what its nodes have counted, so that it needs no task. All that is under
//! way is booked as one debt for each edge.

use std::collections::HashMap;
use std::sync::Arc;

use crate::Error;
use crate::cache::book_outlet;
use crate::inspect::Entry;
use crate::ledger::{Account, Debt, Ledger, Mirror, PointId, Way};
use crate::record::{Mark, Record};

/// `None` for a subscriber, whose items are handled at once.
pub(super) fn account_of<'a>(record: &'a Record, ledger: &Arc<Ledger>) -> Option<&'a Arc<Account>> {
    if record.fate.is(Mark::Isolated) && record.account().is_none() {
        return None;
    }
    let account = record.open_account(|| Arc::clone(ledger));
    if record.fate.is(Mark::Acked) {
        account.make_exact();
    }
    Some(account)
}

/// The scheduler then sees to the nodes that run, and opens the book.
pub(super) fn book_entries(
    entries: &[Entry],
    ledger: &Arc<Ledger>,
    forgotten_loss: Option<&Error>,
) {
    let mut earlier: HashMap<usize, (&Record, PointId)> = HashMap::new();
    for entry in entries {
        let Entry { record, cache, outlet, .. } = entry;
        let Some(account) = account_of(record, ledger) else { continue };
        let accepted = cache.as_ref().or(outlet.as_ref().filter(|_| entry.is_only_an_outlet));
        let accepted = accepted.map_or(0, |cache| cache.accepted());
        ledger.book().arrive(account.input, accepted);
        if entry.inputs.is_empty() {
            ledger.add_first_node(account);
            account.book_earlier_loss(forgotten_loss.cloned());
        }
        for &(above, upper) in entry.inputs.iter().filter_map(|key| earlier.get(key)) {
            book_lump(ledger, upper, above, account.input, accepted);
        }
        earlier.insert(record.key(), (record, account.input));

        account.book_earlier_loss(record.earlier_loss());
        if let Some(outlet) = outlet {
            let point = book_outlet(record, account, &**outlet, entry.is_only_an_outlet);
            if !entry.is_only_an_outlet {
                book_lump(ledger, account.input, record, point, outlet.accepted());
            }
        }
        if record.fate.has_ended() && !entry.is_only_an_outlet {
            book_ended(record, account, accepted);
        }
    }
}

/// Where the node above still runs, a flush goes by the way of the items.
fn book_lump(ledger: &Ledger, upper: PointId, above: &Record, lower: PointId, accepted: u64) {
    let mut book = ledger.book();
    book.link(upper, lower, if above.fate.has_ended() { Way::Items } else { Way::Debts });
    book.owe(upper, lower, Debt::for_all(0, accepted));
}

fn book_ended(record: &Record, account: &Arc<Account>, accepted: u64) {
    if let Some(entrance) = record.extras().feeds.get() {
        let mirror = Mirror::of(&**entrance, account);
        book_lump(&account.ledger, account.input, record, mirror.point, entrance.accepted());
        mirror.let_go();
    }
    account.ledger.book().leave(account.input, accepted);
    account.close(accepted, &record.error_of_loss());
}
