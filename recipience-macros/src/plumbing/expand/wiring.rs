//! The wiring calls: a few flat statements per node, so that size and depth cost no recursion.

use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;

use super::aliases::Aliases;
use super::locals::{local, single};
use crate::editor;
use crate::plumbing::graph::Graph;
use crate::plumbing::node::{Edge, Kind, Node, Place, Port};
use crate::plumbing::syntax::{Ack, Route};
use crate::tokens::{call, ours_at};

pub fn statements(graph: &Graph<'_>, aliases: &Aliases<'_>) -> TokenStream {
    let [plumbing, start, flow] = ["plumbing", "start", "flow"].map(single);
    let mut acks_begun = HashSet::new();
    let nodes = graph.upstream_first().into_iter().map(|index| {
        let node = &graph.nodes[index];
        let inputs = || gather_inputs(graph, index);
        let added: TokenStream = match node.kind {
            Kind::FeedBack(_) => return feed_back(graph, node),
            Kind::Route(written) => {
                return [inputs(), route(graph, index, written)].into_iter().collect();
            }
            Kind::Hub => return [inputs(), hub(node, index, aliases)].into_iter().collect(),
            Kind::Plain | Kind::Via => [inputs(), feed(graph, index)].into_iter().collect(),
            Kind::Join => join(graph, index),
        };
        let acks = node.token_edges().map(|(at, edge)| ack(graph, at, edge, &mut acks_begun));
        let outputs = outputs(node, index);
        quote!(#added #(#acks)* #outputs)
    });
    quote! {
        #(#nodes)*
        let #flow = __recipience::flow(#plumbing, #start);
    }
}

fn gather_inputs(graph: &Graph<'_>, index: usize) -> TokenStream {
    let statements = graph.nodes[index].inputs.iter().enumerate().map(|(position, edge)| {
        let blamed = if matches!(edge.port, Port::Arm | Port::Tokens(_)) {
            edge.to.token
        } else {
            edge.from.token
        };
        let (input, wire) = (local("input", index, blamed.span()), wire_along(graph, edge));
        if position == 0 {
            return quote!(let #input = #wire;);
        }
        let merged = call(blamed, quote!(merge), quote!(#input));
        quote! {
            let #input = (__recipience::Edge, #input, #wire);
            let #input = #merged;
        }
    });
    statements.collect()
}

fn wire_along(graph: &Graph<'_>, edge: &Edge<'_>) -> TokenStream {
    let from = edge.from;
    let wire = match edge.port {
        Port::Items => local("wire", from.node, from.token.span()),
        Port::Errors => local("errors", from.node, from.token.span()),
        Port::Arm | Port::Tokens(_) => of_arm("wire", from.node, edge.to.node, edge.to.token),
    };
    if edge.port == Port::Items && graph.nodes[from.node].edges(Port::Items).nth(1).is_some() {
        call(from.token, quote!(branch), quote_spanned!(wire.span()=> &#wire))
    } else {
        quote!(#wire)
    }
}

fn of_arm(kind: &str, from: usize, target: usize, at: &Ident) -> Ident {
    local(&format!("{kind}_{from}"), target, at.span())
}

/// Adds the node. Leaves its `wire`, and in `end` what that wire cannot give later.
fn feed(graph: &Graph<'_>, index: usize) -> TokenStream {
    let node = &graph.nodes[index];
    let [value, end, wire] =
        ["node", "end", "wire"].map(|kind| local(kind, index, node.name.span()));
    let Some(first) = node.inputs.first() else {
        let plumbing = single("plumbing");
        return quote!(let (#end, #wire) = __recipience::head(&#plumbing, #value););
    };
    let input = local("input", index, first.to.token.span());
    let checked = call(first.to.token, quote!(edge), quote!(#input));
    let (takes, fed) = (input_of(graph, index), node.name.unraw().to_string());
    let fed = match node.kind {
        Kind::Via => quote!(via(#input, #value, #fed)),
        _ => quote!(feed(#input, #value)),
    };
    quote! {
        let #input = (__recipience::Edge, #input, #takes);
        let #input = #checked;
        let (#end, #wire) = __recipience::#fed;
    }
}

/// As `feed`. Each input is in a variable of its own, so that an error in its type underlines its node.
fn join(graph: &Graph<'_>, index: usize) -> TokenStream {
    let Node { name: word, inputs, .. } = &graph.nodes[index];
    let wire = local("wire", index, word.span());
    // Only an editor gets this far with any other number.
    let [first, second] = inputs.as_slice() else {
        return quote!(let #wire = __recipience::unbuilt(););
    };
    let [a, b] = [("first", first), ("second", second)]
        .map(|(kind, edge)| local(kind, index, edge.from.token.span()));
    let (first, second) = (wire_along(graph, first), wire_along(graph, second));
    let joined = call(word, quote!(#word), quote!(#a, #b));
    quote!(let (#a, #b) = (#first, #second); let #wire = #joined;)
}

fn input_of(graph: &Graph<'_>, index: usize) -> TokenStream {
    let node = &graph.nodes[index];
    let value = local("node", index, node.name.span());
    match node.kind {
        Kind::Via => quote!(__recipience::input_of_sub_graph(&#value)),
        Kind::FeedBack(back) => {
            let to = loop_of(graph, &back.to);
            quote!(__recipience::input_of_loop(#to))
        }
        _ => quote!(__recipience::input_of(&#value)),
    }
}

/// Only an editor gets this far with a name that has no loop.
fn loop_of(graph: &Graph<'_>, name: &Ident) -> TokenStream {
    match graph.find(name).filter(|&index| matches!(graph.nodes[index].kind, Kind::Plain)) {
        Some(index) => {
            let back = local("loop", index, name.span());
            quote!(&#back)
        }
        None => quote!(__recipience::unbuilt()),
    }
}

fn feed_back(graph: &Graph<'_>, end: &Node<'_>) -> TokenStream {
    let edges = end.inputs.iter().map(|edge| {
        let (name, wire) = (edge.to.token, wire_along(graph, edge));
        let (input, to) = (local("input", edge.to.node, name.span()), loop_of(graph, name));
        let checked = call(name, quote!(feed_back), quote!(#input));
        quote! {
            let #input = (__recipience::Edge, #wire, #to);
            #checked;
        }
    });
    edges.collect()
}

/// The nodes of a merge share one closure, which the first of them to be wired gives its type.
fn ack(graph: &Graph<'_>, at: usize, edge: &Edge<'_>, begun: &mut HashSet<usize>) -> TokenStream {
    let (Ack { word, pattern, target }, Edge { from, to, .. }) = (graph.acks[at], edge);
    let wire = local("wire", from.node, from.token.span());
    let tokens = of_arm("wire", from.node, to.node, to.token);
    // The closure returns what its node takes, so that the token is coerced to it.
    let (token, takes) = (&target.item, input_of(graph, to.node));
    let token_of = quote_spanned!(ours_at(word.span())=> move |#pattern| #token);
    let arguments = quote!(&#wire, #takes, #token_of);
    if graph.nodes[to.node].inputs.iter().filter(|other| other.port == edge.port).count() == 1 {
        let acked = call(word, quote!(ack), arguments);
        return quote!(let #tokens = #acked;);
    }
    let shared = local("ack", at, word.span());
    let prepared = if begun.insert(at) {
        let made = call(word, quote!(shared_ack), arguments);
        quote!(let #shared = #made;)
    } else {
        let checked = call(from.token, quote!(merged_for_ack), quote!(#wire));
        quote! {
            let #wire = (__recipience::Edge, &#shared, #wire);
            let #wire = #checked;
        }
    };
    quote!(#prepared let #tokens = #shared.on(&#wire);)
}

/// Makes the node's field, and readies its wire for the edges that leave it.
fn outputs(node: &Node<'_>, index: usize) -> TokenStream {
    let [end, wire, errors] =
        ["end", "wire", "errors"].map(|kind| local(kind, index, node.name.span()));
    let catch = node.is_caught().then(|| quote!(let #errors = __recipience::catch(&#wire);));
    let field = match node.place() {
        _ if matches!(node.kind, Kind::Join) => None,
        Place::Head => None,
        Place::Middle => Some(quote!(middle(#end, &#wire))),
        Place::Leaf => Some(quote!(leaf(#end, #wire))),
        Place::Alone => Some(quote!(alone(#end, #wire))),
    };
    let field = field.map(|field| quote!(let #end = __recipience::#field;));
    let fan = node.edges(Port::Items).nth(1).map(|second| {
        let wire = local("wire", index, second.from.token.span());
        let fan = call(second.from.token, quote!(fan), quote!(#wire));
        quote!(let #wire = #fan;)
    });
    quote!(#catch #field #fan)
}

fn hub(node: &Node<'_>, index: usize, aliases: &Aliases<'_>) -> TokenStream {
    let [input, end] = ["input", "end"].map(|kind| local(kind, index, node.name.span()));
    let hub = call(node.name, quote!(hub), quote!(#input));
    let stated = node.ty.map(|ty| aliases.check_stated(&end, ty, quote!(stated_hub)));
    quote!(let #end = #hub; #stated)
}

fn route(graph: &Graph<'_>, index: usize, Route { word, arms }: &Route) -> TokenStream {
    let [input, route, item, choice] =
        ["input", "route", "item", "choice"].map(|kind| local(kind, index, word.span()));
    // An arm has the type that its node takes, so that the arm's expression is coerced to it.
    let openings = graph.nodes[index].outputs.iter().map(|edge| {
        let to = edge.to;
        let [arm, wire] = ["arm", "wire"].map(|kind| of_arm(kind, index, to.node, to.token));
        // A label would repeat, before the pattern, what is being typed in it.
        let label = graph.label_of(edge).filter(|_| !editor::is_asking()).unwrap_or_default();
        let takes = input_of(graph, to.node);
        quote!(let (#arm, #wire) = __recipience::arm(&mut #route, #label, #takes);)
    });
    let cases = arms.iter().map(|arm| {
        // rustc suggests a missing arm after the last one's value, so that must end where the user's does.
        let (pattern, end) = (&arm.pattern, ours_at(arm.parentheses));
        let Some(target) = &arm.target else { return quote_spanned!(end=> #pattern => {}) };
        let (name, item) = (target.branch.name(), &target.item);
        let arm = of_arm("arm", index, graph.start_of(&target.branch), name);
        let handed =
            call(&quote_spanned!(end=> #name ()), quote!(hand), quote!(#choice, #arm, #item));
        quote!(#pattern => #handed)
    });
    let choose =
        quote_spanned!(ours_at(word.span())=> move |#item, #choice| match #item { #(#cases,)* });
    let by = call(word, quote!(route_by), quote!(#route, #choose));
    quote! {
        let mut #route = __recipience::route(#input);
        #(#openings)*
        #by;
    }
}
