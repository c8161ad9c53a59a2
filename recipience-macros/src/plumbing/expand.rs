//! The wiring calls: a few flat statements per node, so that size and depth cost no recursion.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;

use super::drawing::draw;
use super::graph::{End, Graph, Node};
use super::syntax::{Item, Options};
use crate::tokens::{as_written, call, field, ours_at};

pub fn expression(runtime: &TokenStream, graph: &Graph<'_>, options: &Options) -> TokenStream {
    let (wiring, values) = (wiring(runtime, graph, options), field_values(graph));
    let fields = graph.nodes.iter().map(|node| field(node.name));
    let types: Vec<_> = (0..graph.nodes.len()).map(|index| format_ident!("End{index}")).collect();
    // The struct has a block of its own, so that its name hides none of the user's types.
    quote!({
        #wiring
        {
            #[derive(__recipience::Debug)]
            #[must_use = "await `flow` to learn how it ends; dropping this drops every inlet and outlet"]
            struct Plumbed<#(#types),*> { flow: __recipience::Flow, #(#fields: #types),* }
            Plumbed { #values }
        }
    })
}

pub fn item(
    runtime: &TokenStream,
    item: &Item,
    graph: &Graph<'_>,
    options: &Options,
) -> TokenStream {
    let Item { attributes, visibility, name } = item;
    let (wiring, values) = (wiring(runtime, graph, options), field_values(graph));
    let fields = graph.nodes.iter().map(|node| field_declaration(runtime, node));
    let drawing = draw(graph).into_iter().map(|line| format!(" {line}"));
    quote! {
        #(#attributes)*
        #[doc = ""]
        #[doc = " # Topology"]
        #[doc = ""]
        #[doc = " ```text"]
        #(#[doc = #drawing])*
        #[doc = " ```"]
        #visibility struct #name {
            #[doc = " The running topology."]
            pub flow: #runtime::Flow,
            #(#fields,)*
        }

        impl #name {
            #[doc = " Makes the nodes and wires them."]
            #[doc = ""]
            #[doc = " # Panics"]
            #[doc = ""]
            #[doc = " Outside a tokio runtime, unless the wiring says `start = false`."]
            #[must_use]
            #[track_caller]
            #visibility fn new() -> Self {
                #wiring
                Self { #values }
            }
        }
    }
}

/// After a mistake the value or the type is unknown to rustc, which then reports nothing more.
pub fn fallback(
    item: Option<&Item>,
    errors: &TokenStream,
    last_error: &TokenStream,
) -> TokenStream {
    match item {
        Some(Item { visibility, name, .. }) => {
            quote!(#errors #visibility type #name = [(); #last_error];)
        }
        None => quote!({ #errors (#last_error) }),
    }
}

fn field_declaration(runtime: &TokenStream, node: &Node<'_>) -> TokenStream {
    let (name, ty) = (field(node.name), node.ty);
    let (doc, end) = if node.inputs.is_empty() {
        let input = quote!(<#ty as #runtime::__private::Annotated>::Input);
        (" Where this node's items are piped in.", quote!(Inlet<#input>))
    } else if node.outputs.is_empty() {
        (" Where this node's items come out.", quote!(Outlet<#ty>))
    } else {
        (" A node in the middle, with no end to listen on.", quote!(Junction<#ty>))
    };
    quote!(#[doc = #doc] pub #name: #runtime::#end)
}

fn field_values(graph: &Graph<'_>) -> TokenStream {
    let flow = local("flow", 0, Span::call_site());
    let values = graph.nodes.iter().enumerate().map(|(index, node)| {
        let (name, end) = (field(node.name), local("end", index, node.name.span()));
        quote!(#name: #end)
    });
    quote!(flow: #flow, #(#values),*)
}

fn local(kind: &str, index: usize, at: Span) -> Ident {
    Ident::new(&format!("__recipience_{kind}_{index}"), ours_at(at))
}

fn wiring(runtime: &TokenStream, graph: &Graph<'_>, options: &Options) -> TokenStream {
    let [plumbing, flow] = ["plumbing", "flow"].map(|kind| local(kind, 0, Span::call_site()));
    let nodes = graph.upstream_first().into_iter().map(|index| wire_node(graph, index, &plumbing));
    let fail_fast = options.fail_fast.iter();
    let cancel = options.cancel.iter();
    let capacity = options.capacity.iter();
    let read_ahead = options.read_ahead.iter();
    let start = options.start.as_ref().map_or(quote!(true), ToTokens::to_token_stream);
    quote! {
        use #runtime::__private as __recipience;
        let #plumbing = __recipience::Plumbing::new() #(.fail_fast(#fail_fast))* #(.cancel_on(#cancel))*
            #(.capacity(#capacity))* #(.read_ahead(#read_ahead))*;
        #(#nodes)*
        let #flow = __recipience::flow(#plumbing, #start);
    }
}

fn wire_node(graph: &Graph<'_>, index: usize, plumbing: &Ident) -> TokenStream {
    let node = &graph.nodes[index];
    let name = node.name;
    let made = match node.ty {
        Some(ty) => {
            let ty = as_written(ty);
            call(&ty.stream(), quote!(annotated::<#ty, _>), quote!())
        }
        None => name.to_token_stream(),
    };
    let text = name.unraw().to_string();
    let mut statements = TokenStream::new();
    // Each check names the node anew, so that its error underlines the mention that is at fault.
    let mut check =
        |at: &Ident, function: TokenStream, arguments: &dyn Fn(&Ident) -> TokenStream| {
            let value = local("node", index, at.span());
            let checked = call(at, function, arguments(&value));
            statements.extend(quote!(let #value = #checked;));
        };
    check(name, quote!(node), &|_| quote!(#made, #text));
    if let Some(edge) = node.inputs.first() {
        check(edge.to.token, quote!(taker), &|value| quote!(#value));
    }
    if let Some(edge) = node.outputs.first() {
        check(edge.from.token, quote!(giver), &|value| quote!(#value));
    }

    let [value, end, wire] = ["node", "end", "wire"].map(|kind| local(kind, index, name.span()));
    statements.extend(match node.inputs.first() {
        None => quote!(let (#end, #wire) = __recipience::head(&#plumbing, #value);),
        Some(first) => {
            let (gather, input) =
                (gather_inputs(graph, index), local("input", index, first.to.token.span()));
            let checked = call(first.to.token, quote!(edge), quote!(#input));
            let gather = quote! {
                #gather
                let #input = (__recipience::Edge, #input, __recipience::input_of(&#value));
                let #input = #checked;
            };
            if node.outputs.is_empty() {
                quote!(#gather let #end = __recipience::leaf(#input, #value);)
            } else {
                quote!(#gather let (#end, #wire) = __recipience::middle(#input, #value);)
            }
        }
    });
    if let Some(second) = node.outputs.get(1) {
        let wire = local("wire", index, second.from.token.span());
        let fan = call(second.from.token, quote!(fan), quote!(#wire));
        statements.extend(quote!(let #wire = #fan;));
    }
    statements
}

fn gather_inputs(graph: &Graph<'_>, index: usize) -> TokenStream {
    let statements = graph.nodes[index].inputs.iter().enumerate().map(|(position, edge)| {
        let (input, wire) =
            (local("input", index, edge.from.token.span()), wire_from(graph, edge.from));
        if position == 0 {
            return quote!(let #input = #wire;);
        }
        let merged = call(edge.from.token, quote!(merge), quote!(#input));
        quote! {
            let #input = (__recipience::Edge, #input, #wire);
            let #input = #merged;
        }
    });
    statements.collect()
}

fn wire_from(graph: &Graph<'_>, from: End<'_>) -> TokenStream {
    let wire = local("wire", from.node, from.token.span());
    if graph.nodes[from.node].outputs.len() > 1 {
        call(from.token, quote!(branch), quote_spanned!(wire.span()=> &#wire))
    } else {
        quote!(#wire)
    }
}
