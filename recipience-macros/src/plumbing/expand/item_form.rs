//! The item form: a struct, and its `new`.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{GenericParam, Generics, PatType};

use super::aliases::Aliases;
use super::body::{field_values, statements};
use super::drawing::draw;
use super::hints::Hints;
use super::named_fields::{self, Fields};
use super::probe;
use crate::plumbing::graph::Graph;
use crate::plumbing::node::Node;
use crate::plumbing::syntax::Item;
use crate::tokens::unknown_type;
use crate::{deferral, editor};

/// `input` is all that the macro was given, for the derive to read again if it is needed.
pub fn item(
    runtime: &TokenStream,
    item: &Item,
    graph: &Graph<'_>,
    hints: &Hints<'_>,
    input: &TokenStream,
) -> TokenStream {
    let Item { attributes, visibility, name, .. } = item;
    let aliases = Aliases::of(runtime, item, graph);
    let fields = Fields { runtime, graph, aliases: &aliases };
    let declarations = graph.nodes.iter().filter_map(|node| fields.declaration(node));
    let (markers, _) = named_fields::markers(runtime, &item.generics, &fields.types());
    let generics = probe::bounded(runtime, &item.generics, &fields.types());
    let bounds = &generics.where_clause;
    let drawing = draw(graph).into_iter().map(|line| format!(" {line}"));
    let (derive, constructor) = if deferral::is_needed(attributes, &generics) {
        (quote!(#[derive(#runtime::__private::Constructor)] #[recipience_wiring(#input)]), quote!())
    } else {
        (quote!(), constructor(runtime, item, graph, hints, (name, &generics)))
    };
    let aliases = &aliases.declarations;
    let (lost, unknown, errors) = (hints.lost(graph), unknown_type(), &hints.errors);
    let any_case = editor::any_case();
    let structure = quote! {
        #derive
        #(#attributes)*
        #[doc = ""]
        #[doc = " # Topology"]
        #[doc = ""]
        #[doc = " ```text"]
        #(#[doc = #drawing])*
        #[doc = " ```"]
        #any_case
        #visibility struct #name #generics #bounds {
            #[doc = " The running topology."]
            pub flow: #runtime::Flow,
            #(#declarations,)*
            #(pub #lost: #unknown,)*
            #markers
        }
    };
    if editor::is_asking() {
        // The fields and the drawing change with every letter that is typed.
        quote!(#constructor #structure #errors)
    } else {
        quote!(#structure #aliases #constructor)
    }
}

pub fn constructor(
    runtime: &TokenStream,
    item: &Item,
    graph: &Graph<'_>,
    hints: &Hints<'_>,
    (name, generics): (&Ident, &Generics),
) -> TokenStream {
    let aliases = Aliases::of(runtime, item, graph);
    let fields = Fields { runtime, graph, aliases: &aliases };
    let (attributes, visibility) = (deferral::inherited(&item.attributes), &item.visibility);
    let (parameters, type_arguments, bounds) = generics.split_for_impl();
    let arguments = item.arguments.iter().map(|PatType { attrs, pat, colon_token, ty }| {
        let ty = aliases.spell(ty);
        quote!(#(#attrs)* #pat #colon_token #ty)
    });
    let statements = statements(runtime, graph, hints, Some(&aliases));
    let (_, markers) = named_fields::markers(runtime, &item.generics, &fields.types());
    let has_field = |node: &Node<'_>| fields.type_of(node).is_some();
    let values = field_values(graph, hints, has_field);
    let value = hints.returning(quote!(Self { #markers #values }), graph, has_field);
    quote! {
        #(#attributes)*
        impl #parameters #name #type_arguments #bounds {
            #[doc = " Makes the nodes and wires them."]
            #[doc = ""]
            #[doc = " # Panics"]
            #[doc = ""]
            #[doc = " Outside a tokio runtime, unless the wiring says `start = false`."]
            #[must_use]
            #[track_caller]
            #visibility fn new(#(#arguments),*) -> Self {
                #statements
                #value
            }
        }
    }
}

/// After a mistake the type is unknown to rustc, which then reports nothing more.
pub fn unknown_item(item: &Item, errors: &TokenStream, last_error: &TokenStream) -> TokenStream {
    let Item { visibility, name, generics, .. } = item;
    let uses = generics.params.iter().map(|parameter| match parameter {
        GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => quote!(&#lifetime (),),
        GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(*const #ident,),
        GenericParam::Const(_) => quote!(),
    });
    let mut generics = generics.clone();
    generics.type_params_mut().for_each(|parameter| parameter.bounds.clear());
    quote!(#errors #visibility type #name #generics = [(#(#uses)*); #last_error];)
}
