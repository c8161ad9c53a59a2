//! The expression form: a block that ends in a struct of its own.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::body::{field_values, statements};
use super::hints::Hints;
use crate::editor;
use crate::plumbing::graph::Graph;
use crate::plumbing::node::{Kind, Node};
use crate::tokens::{field, unknown_type};

pub fn expression(runtime: &TokenStream, graph: &Graph<'_>, hints: &Hints<'_>) -> TokenStream {
    let has_field =
        |node: &Node<'_>| !matches!(node.kind, Kind::Route(_) | Kind::Join | Kind::FeedBack(_));
    let (body, values) =
        (statements(runtime, graph, hints, None), field_values(graph, hints, has_field));
    let fields = graph.nodes.iter().filter(|node| has_field(node)).map(|node| field(node.name));
    let types: Vec<_> = (0..fields.clone().count()).map(|at| format_ident!("End{at}")).collect();
    let value = hints.returning(quote!(Plumbed { #values }), graph, has_field);
    let (lost, unknown, errors) = (hints.lost(graph), unknown_type(), &hints.errors);
    // An editor looks for the uses of a private field only within the block.
    let public = editor::is_asking().then(|| quote!(pub));
    let any_case = editor::any_case();
    // The struct has a block of its own, so that its name hides none of the user's types.
    quote!({
        #body
        {
            #[derive(__recipience::Debug)]
            #[must_use = "await `flow` to learn how it ends; dropping this drops every inlet and outlet"]
            #any_case
            struct Plumbed<#(#types),*> {
                flow: __recipience::Flow,
                #(#public #fields: #types,)*
                #(#public #lost: #unknown,)*
            }
            #errors
            #value
        }
    })
}

/// After a mistake the value is unknown to rustc, which then reports nothing more.
pub fn unknown_value(errors: &TokenStream, last_error: &TokenStream) -> TokenStream {
    quote!({ #errors (#last_error) })
}
