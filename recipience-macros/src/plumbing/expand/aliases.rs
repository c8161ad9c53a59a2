//! The aliases through which the item form names the type of each node.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::Type;

use crate::plumbing::graph::Graph;
use crate::plumbing::node::Kind;
use crate::plumbing::syntax::Item;
use crate::tokens::{as_written, call};
use crate::{alias, deferral};

/// The expression form has none, since it writes each type only once.
#[derive(Default)]
pub struct Aliases<'a> {
    names: Vec<(&'a Type, Ident)>,
    pub declarations: TokenStream,
}

impl<'a> Aliases<'a> {
    pub fn of(runtime: &TokenStream, item: &Item, graph: &Graph<'a>) -> Self {
        let attributes = deferral::inherited(&item.attributes);
        let attributes = quote!(#(#attributes)*);
        let mut aliases = Self::default();
        for (index, node) in graph.nodes.iter().enumerate() {
            let Some(ty) = node.known_type().filter(|ty| alias::is_possible(ty, &item.generics))
            else {
                continue;
            };
            let [name, plain] = ["Node", "Type"].map(|kind| {
                format_ident!("__Recipience{kind}{index}Of{}", item.name, span = Span::call_site())
            });
            aliases.declarations.extend(match node.kind {
                Kind::Hub => quote!(#attributes type #name = #ty;),
                _ => {
                    let check = if node.is_annotated() { "is_annotated" } else { "is_node_type" };
                    alias::checked(runtime, &attributes, (&name, &plain), ty, check)
                }
            });
            aliases.names.push((ty, name));
        }
        aliases
    }

    /// A value that stands for `ty`, and is underlined where that is written.
    pub fn type_of(&self, ty: &Type) -> TokenStream {
        let spelt = as_written(self.spell(ty));
        call(ty, quote!(type_of::<#spelt>), quote!())
    }

    /// The statement that has `check` compare `variable` with the type that was stated for it.
    pub fn check_stated(&self, variable: &Ident, ty: &Type, check: TokenStream) -> TokenStream {
        let spelt = as_written(self.spell(ty));
        let paired = call(ty, quote!(paired::<#spelt, _>), quote!(#variable));
        let checked = call(ty, check, paired);
        quote!(let #variable = #checked;)
    }

    /// `ty` is known by its address, as one place in the input.
    pub fn spell(&self, ty: &Type) -> TokenStream {
        let alias = self.names.iter().find(|(known, _)| std::ptr::eq(*known, ty));
        alias.map_or_else(|| ty.to_token_stream(), |(_, name)| name.to_token_stream())
    }
}
