//! An abort's race with the sinks whose last step cannot be undone.

use crate::inspect::Entry;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Abort {
    InTime,
    /// A commit has begun, and nothing else is left to stop.
    TooLate,
}

/// Forbids every commit that has not begun. Its sink then waits to be dropped, so the flow must be
/// stopped unless this is too late.
pub(super) fn forbid_commits(entries: &[Entry]) -> Abort {
    let (mut some_commit, mut others_have_ended) = (false, true);
    for Entry { record, outlet, .. } in entries {
        if record.extras_if_any().is_some_and(|extras| !extras.commit.forbid()) {
            some_commit = true;
        } else {
            others_have_ended &=
                outlet.as_ref().map_or(record.fate.has_ended(), |outlet| outlet.is_shut());
        }
    }
    if some_commit && others_have_ended { Abort::TooLate } else { Abort::InTime }
}
