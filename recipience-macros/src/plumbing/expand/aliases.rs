//! The aliases through which the item form names the type of each node.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::Type;

use super::probe;
use crate::plumbing::graph::Graph;
use crate::plumbing::node::Kind;
use crate::plumbing::syntax::Item;
use crate::tokens::{as_written, call};
use crate::{alias, deferral};

/// The expression form has none, since it writes each type only once.
#[derive(Default)]
pub struct Aliases<'a> {
    spellings: Vec<(&'a Type, TokenStream)>,
    pub declarations: TokenStream,
}

impl<'a> Aliases<'a> {
    pub fn of(runtime: &TokenStream, item: &Item, graph: &Graph<'a>) -> Self {
        let attributes = deferral::inherited(&item.attributes);
        let attributes = quote!(#(#attributes)*);
        let mut aliases = Self::default();
        let types = graph.nodes.iter().filter_map(|node| node.known_type());
        let generics = probe::bounded(runtime, &item.generics, &quote!(#(#types)*));
        for (index, node) in graph.nodes.iter().enumerate() {
            let Some(ty) = node.known_type() else { continue };
            let [name, plain] = ["Node", "Type"].map(|kind| {
                format_ident!("__Recipience{kind}{index}Of{}", item.name, span = Span::call_site())
            });
            let check = if node.is_annotated() { "is_annotated" } else { "is_node_type" };
            let (declaration, spelling) = match node.kind {
                Kind::Hub if alias::is_possible(ty, &generics) => {
                    (quote!(#attributes type #name = #ty;), quote!(#name))
                }
                Kind::Hub => continue,
                _ if alias::is_possible(ty, &generics) => (
                    alias::checked(runtime, &attributes, (&name, &plain), ty, check),
                    quote!(#name),
                ),
                _ => {
                    match probe::checked(runtime, &attributes, (&name, item), &generics, ty, check)
                    {
                        Some(declaration) => (declaration, probe::spell(&name, &generics, ty)),
                        None => continue,
                    }
                }
            };
            aliases.declarations.extend(declaration);
            aliases.spellings.push((ty, spelling));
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
        let alias = self.spellings.iter().find(|(known, _)| std::ptr::eq(*known, ty));
        alias.map_or_else(|| ty.to_token_stream(), |(_, spelling)| spelling.clone())
    }
}
