//! What only an editor gets: each key and policy as a use of the item that documents it.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::syntax::{Keys, Word};
use crate::editor::word_of;

pub fn hints(keys: &Keys) -> TokenStream {
    let hints = keys.words.iter().map(|word| match word {
        Word::Key(Some(key)) if key == "crate" => {
            word_of("keyword", Some(&Ident::new("crate_", key.span())), "crate_")
        }
        Word::Key(key) => word_of("key", key.as_ref(), "meta"),
        Word::Policy(policy) => word_of("policy", policy.as_ref(), "wait"),
    });
    let runtime = keys.runtime();
    quote!(const _: () = { use #runtime::__private as __recipience; #(#hints)* };)
}
