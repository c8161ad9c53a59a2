//! The expansion that rust-analyzer gets, where it must differ from the compiler's.
//!
//! The two want opposite things. rustc shows an error at the span of our code, so that code takes the
//! user's spans; an editor would then show all of it as the meaning of the user's token. After a
//! mistake rustc must be told as little as possible, and an editor as much.
//!
//! To complete, rust-analyzer expands twice, once with a word typed at the cursor, and looks at the
//! same offset in both results. So whatever comes before a token's first use must not depend on it.

pub mod unfinished;

use std::cell::Cell;

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

thread_local! {
    static IS_ASKING: Cell<bool> = Cell::new(is_macro_server());
}

/// Not `cfg(rust_analyzer)`: rustc would have to read both expansions, and warns of that name.
pub fn is_asking() -> bool {
    IS_ASKING.get()
}

#[cfg(test)]
pub fn ask_on_this_thread() {
    IS_ASKING.set(true);
}

fn is_macro_server() -> bool {
    let program = std::env::current_exe().unwrap_or_default();
    program.file_name().is_some_and(|name| name.to_string_lossy().starts_with("rust-analyzer"))
}

/// For a struct whose fields are the user's tokens, of whose case the compiler says nothing.
pub fn any_case() -> Option<TokenStream> {
    is_asking().then(|| quote!(#[allow(non_snake_case)]))
}

/// Has `word` stand for the item of that name in one of the runtime's lists of `words`. Where the
/// user has yet to write one, `filler` keeps its place.
pub fn word_of(list: &str, word: Option<&Ident>, filler: &str) -> TokenStream {
    let [list, filler] = [list, filler].map(|name| Ident::new(name, Span::call_site()));
    let word = word.unwrap_or(&filler);
    quote!(let _ = __recipience::words::#list::#word;)
}
