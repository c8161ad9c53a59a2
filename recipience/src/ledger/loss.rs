//! Why the items of a point will never be handled.

use crate::Error;

/// The worse comes later.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Fault {
    /// An operator kept it at a drain, so that it comes again after a restart.
    KeptBack,
    /// It went into a `through` or a loop, which cannot say what became of it.
    Untraceable,
    Lost,
}

#[derive(Clone)]
pub(crate) struct Loss {
    /// Of the first such item.
    pub position: u64,
    /// The worst of any.
    pub fault: Fault,
    pub error: Error,
}

impl Loss {
    pub fn at(&self, position: u64) -> Self {
        Self { position, ..self.clone() }
    }

    /// Gives both as one, unless `earlier` says all that this does.
    pub(super) fn beside(self, earlier: Option<&Self>) -> Option<Self> {
        let Some(earlier) = earlier else { return Some(self) };
        if self.fault > earlier.fault {
            Some(self.at(self.position.min(earlier.position)))
        } else {
            (self.position < earlier.position).then(|| earlier.at(self.position))
        }
    }
}
