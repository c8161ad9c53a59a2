//! `Type::recipience()`, `Type::META`, and the trait through which `plumbing!` reaches the first.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{DeriveInput, Generics, parse_quote};

use super::builder;
use super::syntax::Keys;
use super::types::Types;
use crate::editor;
use crate::tokens::{field, names_in};

struct Additions {
    /// Items that only the additions need.
    helpers: TokenStream,
    meta_type: TokenStream,
    meta_value: TokenStream,
    types: Types,
    /// The type of the constructor's parameter, if it has one.
    state: Option<TokenStream>,
    node: TokenStream,
    /// The type's generics, with what a node needs of them.
    node_generics: Generics,
}

pub fn node(item: &DeriveInput, keys: &Keys) -> TokenStream {
    let types = Types::of(item, keys);
    let fields: Vec<_> = keys.meta.iter().map(|pair| field(&pair.field)).collect();
    let field_types = keys.meta.iter().map(|pair| &pair.ty);
    let values = keys.meta.iter().map(|pair| &pair.value);
    let any_case = editor::any_case();
    let additions = Additions {
        helpers: quote! {
            #[doc = " The `meta` of an annotated type."]
            #[derive(__recipience::Clone, __recipience::Copy, __recipience::Debug)]
            #any_case
            pub struct __RecipienceMeta { #(#[doc = " As given in `meta`."] pub #fields: #field_types),* }
        },
        meta_type: quote!(__RecipienceMeta),
        meta_value: quote!(__RecipienceMeta { #(#fields: #values),* }),
        node: builder::node(item, keys, &types),
        node_generics: node_generics(item, keys, &types),
        state: keys.state.as_ref().map(ToTokens::to_token_stream),
        types,
    };
    emit(item, keys, &additions)
}

/// The same additions, with types that rustc does not know and so does not complain about.
pub fn fallback(
    item: &DeriveInput,
    keys: &Keys,
    errors: &TokenStream,
    last_error: &TokenStream,
) -> TokenStream {
    let unknown = format_ident!("__RecipienceUnknown{}", item.ident, span = Span::call_site());
    let additions = Additions {
        helpers: errors.clone(),
        meta_type: quote!(#unknown),
        meta_value: quote!(__recipience::unbuilt()),
        types: Types {
            plain_input: quote!(#unknown),
            input: quote!(#unknown),
            output: quote!(Self),
            aliases: quote!(type #unknown = [(); #last_error];),
        },
        state: keys.given("state").map(|_| quote!(#unknown)),
        node: quote!(__recipience::unbuilt()),
        node_generics: item.generics.clone(),
    };
    emit(item, keys, &additions)
}

fn emit(item: &DeriveInput, keys: &Keys, additions: &Additions) -> TokenStream {
    let DeriveInput { vis, ident, generics, .. } = item;
    let Additions { helpers, meta_type, meta_value, types, state, node, node_generics } = additions;
    let Types { aliases, plain_input, input, output } = types;
    let runtime = keys.runtime();
    let (parameters, arguments, own_bounds) = generics.split_for_impl();
    let node_bounds = &node_generics.where_clause;
    let makes_node = makes_node(item, additions);
    let state = state.as_ref().map(|ty| {
        let name = builder::state();
        quote!(#name: #ty)
    });
    // The constructor is outside the constant, or rustc would advise making that a `let`.
    quote! {
        #aliases

        impl #parameters #ident #arguments #node_bounds {
            #[doc = " A fresh node that emits this type."]
            #vis fn recipience(#state) -> #runtime::Recipience<#input, #output> {
                use #runtime::__private as __recipience;
                #node
            }
        }

        const _: () = {
            use #runtime::__private as __recipience;

            #helpers

            impl #parameters #ident #arguments #own_bounds {
                #[doc = " This type's `meta`, with a field for each key."]
                #vis const META: #meta_type = #meta_value;
            }

            impl #parameters __recipience::Annotated for #ident #arguments #node_bounds {
                type Input = #plain_input;
            }

            impl #parameters __recipience::Marked for #ident #arguments #own_bounds {}

            #makes_node
        };
    }
}

/// A type with state gets an impl whose bound is never met, and explains what to write instead.
fn makes_node(item: &DeriveInput, additions: &Additions) -> TokenStream {
    let (name, Types { input, output, .. }) = (&item.ident, &additions.types);
    let mut generics = additions.node_generics.clone();
    let (node, made) = if additions.state.is_some() {
        generics.params.push(parse_quote!(__RecipienceNode));
        let bound = parse_quote!((): __recipience::Stateless<Self, __RecipienceNode>);
        generics.make_where_clause().predicates.push(bound);
        (quote!(__RecipienceNode), quote!(__recipience::unbuilt()))
    } else {
        (quote!(__recipience::Recipience<#input, #output>), quote!(Self::recipience()))
    };
    let (parameters, _, bounds) = generics.split_for_impl();
    let arguments = item.generics.split_for_impl().1;
    quote! {
        impl #parameters __recipience::MakesNode<#node> for #name #arguments #bounds {
            fn node() -> #node {
                #made
            }
        }
    }
}

/// A type without parameters gets no bounds: if one is false, the call that needs it says so better.
fn node_generics(item: &DeriveInput, keys: &Keys, types: &Types) -> Generics {
    let (input, runtime) = (&types.input, keys.runtime());
    let hidden = quote!(#runtime::__private);
    let mut generics = item.generics.clone();
    if item.generics.params.is_empty() {
        return generics;
    }
    let bounds = &mut generics.make_where_clause().predicates;
    bounds.push(parse_quote!(Self: #hidden::Send + 'static));
    let in_input = names_in(input);
    let parameters = item.generics.type_params().map(|parameter| &parameter.ident);
    let has_operator = keys.last_operator().is_some();
    let may_hold_any = keys.convert.is_some() || has_operator;
    let sent = parameters.filter(|name| may_hold_any || in_input.contains(name));
    bounds.extend(sent.map(|parameter| -> syn::WherePredicate {
        parse_quote!(#parameter: #hidden::Send + 'static)
    }));
    // An editor's input type may be unfinished.
    let mut require = |bound| bounds.extend(syn::parse2::<syn::WherePredicate>(bound).ok());
    if keys.convert.is_none() && keys.input.is_some() && !has_operator {
        let taken = types.converted(keys);
        require(quote!(#taken: #hidden::IntoOutput<Self>));
    }
    require(quote!((#input,): #hidden::Send + 'static));
    generics
}
