//! How the expansion spells what the node takes and emits.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::DeriveInput;

use super::syntax::Keys;
use crate::alias;
use crate::tokens::unknown_type;

pub struct Types {
    pub aliases: TokenStream,
    /// Not checked, since the check may need it: an item can hold the plumbing that it is piped into.
    pub plain_input: TokenStream,
    pub input: TokenStream,
    pub output: TokenStream,
}

impl Types {
    pub fn of(item: &DeriveInput, keys: &Keys) -> Self {
        let mut aliases = TokenStream::new();
        let mut sendable = |role: &str, ty: &dyn ToTokens| {
            let [name, plain] = ["", "Plain"].map(|kind| {
                format_ident!("__Recipience{kind}{role}Of{}", item.ident, span = Span::call_site())
            });
            aliases.extend(alias::checked(
                &keys.runtime(),
                &quote!(),
                (&name, &plain),
                ty,
                "is_sendable",
            ));
            (quote!(#name), quote!(#plain))
        };
        let has_aliases =
            item.generics.params.is_empty() && alias::is_possible(&item.ident, &item.generics);
        let output = if has_aliases { sendable("Output", &item.ident).0 } else { quote!(Self) };
        let (input, plain_input) = match keys.stated_input() {
            Some(ty) if has_aliases && alias::is_possible(ty, &item.generics) => {
                sendable("Input", ty)
            }
            Some(ty) => (quote!(#ty), quote!(#ty)),
            None if keys.has_gaps => (unknown_type(), unknown_type()),
            None => (output.clone(), quote!(Self)),
        };
        Self { aliases, plain_input, input, output }
    }

    /// What the convert takes, unless an operator comes before it.
    pub fn converted(&self, keys: &Keys) -> TokenStream {
        let (input, runtime) = (&self.input, keys.runtime());
        if keys.given("batch").is_some() {
            quote!(#runtime::__private::Vec<#input>)
        } else {
            input.clone()
        }
    }
}
