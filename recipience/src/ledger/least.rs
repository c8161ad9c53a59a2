//! A set that is asked for its least member, and seldom has another.

use std::collections::BTreeSet;

/// A position, and the point that it is owed to or by.
type Owed = (u64, usize);

#[derive(Default)]
pub(super) struct Least {
    first: Option<Owed>,
    others: BTreeSet<Owed>,
}

impl Least {
    #[inline]
    pub fn first(&self) -> Option<Owed> {
        self.first
    }

    #[inline]
    pub fn insert(&mut self, member: Owed) {
        let first = self.first.replace(self.first.map_or(member, |first| first.min(member)));
        if let Some(first) = first {
            self.others.insert(first.max(member));
        }
    }

    #[inline]
    pub fn remove(&mut self, member: Owed) {
        if self.first != Some(member) {
            self.others.remove(&member);
        } else {
            self.first = if self.others.is_empty() { None } else { self.others.pop_first() };
        }
    }
}
