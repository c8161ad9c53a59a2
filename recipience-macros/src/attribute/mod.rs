//! `#[recipience]`: parse the keys, check them against each other, expand to builder calls.

mod builder;
mod check;
mod closure;
mod expand;
mod hints;
mod meta;
mod parse;
mod syntax;
mod types;

use proc_macro2::TokenStream;
use quote::quote;
use syn::DeriveInput;

use crate::mistakes::Mistakes;
use crate::tokens::check_depth;
use crate::{deferral, editor};
use syntax::Keys;

/// The item always comes out as it went in, so that a mistake here causes no others.
pub fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut mistakes = Mistakes::default();
    let keys = parse::keys(arguments.clone(), &mut mistakes);
    let annotated = check::item(item.clone(), &mut mistakes);
    check::keys(&keys, &mut mistakes);
    let additions = match annotated {
        None => mistakes.into_items(),
        Some(annotated) if deferral::is_needed(&annotated.attrs, &annotated.generics) => {
            let runtime = keys.runtime();
            return quote! {
                #[derive(#runtime::__private::NodeOfType)] #[recipience_keys(#arguments)] #item
            };
        }
        Some(annotated) => additions(&annotated, &keys, mistakes),
    };
    item.into_iter().chain(additions).collect()
}

/// The additions, when they are left to the derive.
pub fn expand_deferred(input: TokenStream) -> Option<TokenStream> {
    let (item, mut arguments) = deferral::resume(input.clone(), "recipience_keys")?;
    if check_depth(arguments.clone()).is_ok() {
        arguments = deferral::excused(&item, arguments);
    }
    let mut mistakes = Mistakes::default();
    let keys = parse::keys(arguments, &mut mistakes);
    check::item(input, &mut mistakes);
    check::keys(&keys, &mut mistakes);
    Some(additions(&item, &keys, mistakes))
}

fn additions(item: &DeriveInput, keys: &Keys, mistakes: Mistakes) -> TokenStream {
    if editor::is_asking() {
        return [hints::hints(keys), expand::node(item, keys), mistakes.into_items()]
            .into_iter()
            .collect();
    }
    match mistakes.into_parts() {
        None => expand::node(item, keys),
        Some((errors, last)) => expand::fallback(item, keys, &errors, &last),
    }
}
