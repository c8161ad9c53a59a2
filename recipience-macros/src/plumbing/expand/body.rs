//! What both forms run.

use proc_macro2::TokenStream;
use quote::quote;

use super::aliases::Aliases;
use super::hints::Hints;
use super::locals::{local, single};
use super::{making, wiring};
use crate::plumbing::graph::Graph;
use crate::plumbing::node::Node;
use crate::tokens::field;

/// Only the item form has `aliases`.
pub fn statements(
    runtime: &TokenStream,
    graph: &Graph<'_>,
    hints: &Hints<'_>,
    aliases: Option<&Aliases<'_>>,
) -> TokenStream {
    let none = Aliases::default();
    let (is_named, aliases) = (aliases.is_some(), aliases.unwrap_or(&none));
    let making = making::statements(graph, aliases, is_named);
    let wiring = wiring::statements(graph, aliases);
    let hints = hints.before_wiring();
    quote!(use #runtime::__private as __recipience; #hints #making #wiring)
}

pub fn field_values(
    graph: &Graph<'_>,
    hints: &Hints<'_>,
    has_field: impl Fn(&Node<'_>) -> bool,
) -> TokenStream {
    let flow = single("flow");
    let nodes = graph.nodes.iter().enumerate().filter(|(_, node)| has_field(node));
    let values = nodes.map(|(index, node)| {
        let (name, end) = (field(node.name), local("end", index, node.name.span()));
        quote!(#name: #end)
    });
    let lost = hints.lost(graph);
    quote!(flow: #flow, #(#values,)* #(#lost: __recipience::unbuilt(),)*)
}
