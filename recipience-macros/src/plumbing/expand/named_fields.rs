//! The fields of the item form, whose types must be spelt out, and the generics that they need.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{GenericParam, Generics};

use super::aliases::Aliases;
use crate::plumbing::graph::Graph;
use crate::plumbing::node::{Kind, Node, Place};
use crate::tokens::{field, names_in};

pub struct Fields<'a> {
    pub runtime: &'a TokenStream,
    pub graph: &'a Graph<'a>,
    pub aliases: &'a Aliases<'a>,
}

impl Fields<'_> {
    /// `None` for a node with no end to hand out and no type to name its `Junction` by.
    pub fn declaration(&self, node: &Node<'_>) -> Option<TokenStream> {
        let (name, ty) = (field(node.name), self.type_of(node)?);
        let doc = match (node.kind, node.place()) {
            (Kind::Hub, _) => " Where forks are added while the flow runs.",
            (_, Place::Head) if node.is_annotated() => " Where this node's items are piped in.",
            (_, Place::Leaf) if node.is_annotated() => " Where this node's items come out.",
            (_, Place::Head) => " The inlet of this node, or its junction if it is a source.",
            (_, Place::Leaf) => " The outlet of this node, or its end if it is a sink.",
            (_, Place::Middle) => " A node in the middle, with no end to listen on.",
            (_, Place::Alone) => {
                " The inlet and the outlet of this node. A source has only the latter."
            }
        };
        Some(quote!(#[doc = #doc] pub #name: #ty))
    }

    pub fn type_of(&self, node: &Node<'_>) -> Option<TokenStream> {
        let Self { runtime, graph, aliases } = self;
        let hidden = quote!(#runtime::__private);
        Some(match (node.kind, node.known_type().map(|ty| aliases.spell(ty)), node.place()) {
            (Kind::Hub, Some(ty), _) => ty,
            (Kind::Hub, None, _) => {
                let above = aliases.spell(graph.type_above(node)?);
                quote!(#runtime::Hub<<#above as #hidden::NodeType>::Item>)
            }
            (Kind::Plain, None, Place::Leaf) => quote!(#runtime::SinkEnd),
            (_, None, _) => return None,
            (_, Some(ty), Place::Head) if node.is_annotated() => {
                quote!(#runtime::Inlet<<#ty as #hidden::Annotated>::Input>)
            }
            (_, Some(ty), Place::Middle) if node.is_annotated() => quote!(#runtime::Junction<#ty>),
            (_, Some(ty), Place::Leaf) if node.is_annotated() => quote!(#runtime::Outlet<#ty>),
            (_, Some(ty), place) => {
                let place = format_ident!("{place:?}");
                quote!(<#ty as #hidden::NodeType>::#place)
            }
        })
    }

    pub fn types(&self) -> TokenStream {
        self.graph.nodes.iter().filter_map(|node| self.type_of(node)).collect()
    }
}

/// A private field for each parameter that `fields` leave unused: its declaration and its value.
pub fn markers(
    runtime: &TokenStream,
    generics: &Generics,
    fields: &TokenStream,
) -> (TokenStream, TokenStream) {
    let named = names_in(fields);
    let phantom = quote!(#runtime::__private::PhantomData);
    let markers = generics.params.iter().enumerate().filter_map(|(index, parameter)| {
        let (name, ty, attributes) = match parameter {
            GenericParam::Type(syn::TypeParam { ident, attrs, .. }) => {
                (ident, quote!(*const #ident), attrs)
            }
            GenericParam::Lifetime(syn::LifetimeParam { lifetime, attrs, .. }) => {
                (&lifetime.ident, quote!(&#lifetime ()), attrs)
            }
            GenericParam::Const(_) => return None,
        };
        let marker = format_ident!("__recipience_parameter_{index}");
        let marker = quote!(#(#attributes)* #marker);
        let parts = (quote!(#marker: #phantom<fn() -> #ty>,), quote!(#marker: #phantom,));
        (!named.contains(name)).then_some(parts)
    });
    markers.unzip()
}
