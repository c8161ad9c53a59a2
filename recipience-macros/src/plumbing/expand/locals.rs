//! The variables of the expansion.

use proc_macro2::{Ident, Span};

use crate::tokens::ours_at;

/// The variable of this kind for the node with this index. An error in its use is shown `at`.
pub fn local(kind: &str, index: usize, at: Span) -> Ident {
    Ident::new(&format!("__recipience_{kind}_{index}"), ours_at(at))
}

/// A variable that a wiring has only one of.
pub fn single(kind: &str) -> Ident {
    local(kind, 0, Span::call_site())
}
