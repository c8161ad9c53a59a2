//! The statements before any wiring: they evaluate the user's expressions, and make and check each
//! node and the `Plumbing`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::{Expr, Type};

use super::aliases::Aliases;
use super::locals::{local, single};
use crate::editor;
use crate::plumbing::graph::{Graph, Value};
use crate::plumbing::node::{Kind, Node, Place, Port};
use crate::plumbing::syntax::{OPTIONS, Setting};
use crate::tokens::{call, ungrouped};

pub fn statements(graph: &Graph<'_>, aliases: &Aliases<'_>, is_named: bool) -> TokenStream {
    let (plumbing, start) = (single("plumbing"), single("start"));
    let values = in_order(graph).into_iter().map(|value| match value {
        Value::OfNode(index) => made_in_place(&graph.nodes[index], index, aliases),
        Value::OfOption(setting) => option(setting),
    });
    let nodes = graph.nodes.iter().enumerate();
    let checks = nodes.filter(|(_, node)| matches!(node.kind, Kind::Plain));
    let checks = checks.map(|(index, _)| checked(graph, index, aliases, is_named));
    let mentions = graph.nodes.iter().filter(|_| !editor::is_asking()).map(same_name);
    quote! {
        let (#plumbing, #start) = (__recipience::Plumbing::new(), true);
        #(#values)*
        #(#mentions)*
        #(#checks)*
    }
}

/// As written. Options that have no other expression beside them keep the order of `OPTIONS`, since
/// existing programs may borrow in `fail_fast` what they move in an earlier `cancel`.
fn in_order<'a>(graph: &Graph<'a>) -> Vec<Value<'a>> {
    let rank = |value: &Value<'_>| match value {
        Value::OfOption(set) => OPTIONS.iter().position(|option| option.word == set.option.word),
        Value::OfNode(_) => None,
    };
    let mut values = graph.values.clone();
    if values.iter().all(|value| rank(value).is_some()) {
        values.sort_by_key(rank);
    }
    values
}

fn option(Setting { option, value }: &Setting) -> TokenStream {
    let (plumbing, start, setting) = (single("plumbing"), single("start"), single("setting"));
    let ty = format_ident!("{}", option.ty);
    let set = match option.method.map(|method| format_ident!("{method}")) {
        Some(method) => quote!(let #plumbing = #plumbing.#method(#setting);),
        None => quote!(let #start = #setting;),
    };
    quote!(let #setting: __recipience::#ty = #value; #set)
}

fn made_in_place(node: &Node<'_>, index: usize, aliases: &Aliases<'_>) -> TokenStream {
    let Some(value) = node.value else { return TokenStream::new() };
    let made = local("node", index, node.name.span());
    let checked = match (node.kind, ungrouped(value)) {
        (Kind::Via, Expr::Closure(_)) => call(value, quote!(sub_graph_closure), quote!(#value)),
        (Kind::Via, _) => call(value, quote!(sub_graph), quote!(#value)),
        _ => {
            let name = node.name.unraw().to_string();
            call(value, quote!(node), quote!(#value, #name))
        }
    };
    let stated = node.ty.map(|ty| aliases.check_stated(&made, ty, quote!(stated)));
    quote!(let #made = #checked; #stated)
}

/// Names are compared as text, but `macro_rules!` can make two that are spelt alike. A macro cannot
/// tell them apart, so rustc does: a variable shadows another only if their names are truly one.
fn same_name(node: &Node<'_>) -> TokenStream {
    let probe = |mention: &Ident| Ident::new("recipience_mention", mention.span());
    let (first, kept) = (probe(node.name), single("kept"));
    let checks = node.later_mentions.iter().map(|&mention| {
        let later = probe(mention);
        let check = call(mention, quote!(same_name), quote!(#later, (#kept, #first)));
        quote!({
            let #later = __recipience::OtherName;
            let (#kept, #first) = (#later, __recipience::SameName);
            #check;
        })
    });
    checks.collect()
}

fn has_arguments(ty: &Type) -> bool {
    match ty {
        Type::Group(group) => has_arguments(&group.elem),
        Type::Path(ty) => ty.path.segments.last().is_some_and(|last| !last.arguments.is_none()),
        _ => false,
    }
}

fn checked(graph: &Graph<'_>, index: usize, aliases: &Aliases<'_>, is_named: bool) -> TokenStream {
    let node = &graph.nodes[index];
    let name = node.name;
    let mut statements = TokenStream::new();
    if node.value.is_none() {
        let made = match node.ty {
            Some(ty) if has_arguments(ty) && !editor::is_asking() => {
                call(ty, quote!(annotated_generic), aliases.type_of(ty))
            }
            Some(ty) => call(ty, quote!(annotated), aliases.type_of(ty)),
            None => name.to_token_stream(),
        };
        let (value, text) = (local("node", index, name.span()), name.unraw().to_string());
        let checked = call(name, quote!(node), quote!(#made, #text));
        statements.extend(quote!(let #value = #checked;));
    }
    // Each check names the node anew, so that its error underlines the mention that is at fault.
    let mut check = |at: &Ident, function: TokenStream| {
        let value = local("node", index, at.span());
        let checked = call(at, function, quote!(#value));
        statements.extend(quote!(let #value = #checked;));
    };
    if let Some(edge) = node.inputs.first() {
        check(edge.to.token, quote!(taker));
    }
    if let Some(mention) = node.fed_back_at {
        check(mention, quote!(loop_target));
    }
    if let Some((ack, _)) = node.token_edges().next() {
        check(&graph.acks[ack].word, quote!(acked));
    }
    match node.edges(Port::Items).next() {
        Some(edge) if node.combined_at.iter().any(|&at| std::ptr::eq(at, edge.from.token)) => {
            check(edge.from.token, quote!(combined))
        }
        Some(edge) => check(edge.from.token, quote!(giver)),
        None if node.inputs.is_empty() => check(name, quote!(giver)),
        None => {}
    }
    match node.place() {
        _ if !is_named || node.known_type().is_some() => {}
        Place::Head => check(name, quote!(untyped_head)),
        Place::Leaf => check(name, quote!(untyped_leaf)),
        Place::Middle | Place::Alone => {}
    }
    if node.fed_back_at.is_some() {
        let [value, back] = ["node", "loop"].map(|kind| local(kind, index, name.span()));
        statements.extend(quote!(let (#value, #back) = __recipience::looped(#value);));
    }
    statements
}
