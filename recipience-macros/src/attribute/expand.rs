//! `Type::recipience()`, `Type::META`, and the trait through which `plumbing!` reaches the first.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{DeriveInput, Expr, ExprClosure, Generics, Pat, PatType, Type, parse_quote};

use super::syntax::{Keys, stated_type, ungrouped};
use crate::tokens::{as_written, call, field};

struct Additions {
    /// Items that only the additions need.
    helpers: TokenStream,
    meta_type: TokenStream,
    meta_value: TokenStream,
    input: TokenStream,
    node: TokenStream,
    /// The type's generics, with what a node needs of them.
    node_generics: Generics,
}

pub fn node(item: &DeriveInput, keys: &Keys) -> TokenStream {
    let input = keys.stated_input().map_or(quote!(Self), ToTokens::to_token_stream);
    let fields: Vec<_> = keys.meta.iter().map(|pair| field(&pair.field)).collect();
    let types = keys.meta.iter().map(|pair| &pair.ty);
    let values = keys.meta.iter().map(|pair| &pair.value);
    let (converting, settings) = (converting_node(item, keys, &input), settings(keys));
    let additions = Additions {
        helpers: quote! {
            #[doc = " The `meta` of an annotated type."]
            #[derive(__recipience::Clone, __recipience::Copy, __recipience::Debug)]
            pub struct RecipienceMeta { #(#[doc = " As given in `meta`."] pub #fields: #types),* }
        },
        meta_type: quote!(RecipienceMeta),
        meta_value: quote!(RecipienceMeta { #(#fields: #values),* }),
        node: quote!(#converting #settings),
        node_generics: node_generics(item, keys, &input),
        input,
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
    let additions = Additions {
        helpers: quote!(#errors pub type RecipienceUnknown = [(); #last_error];),
        meta_type: quote!(RecipienceUnknown),
        meta_value: quote!(__recipience::unbuilt()),
        input: quote!(RecipienceUnknown),
        node: quote!(__recipience::unbuilt()),
        node_generics: item.generics.clone(),
    };
    emit(item, keys, &additions)
}

fn emit(item: &DeriveInput, keys: &Keys, additions: &Additions) -> TokenStream {
    let DeriveInput { vis, ident, generics, attrs, .. } = item;
    let Additions { helpers, meta_type, meta_value, input, node, node_generics } = additions;
    let runtime = keys.runtime.as_ref().map_or(quote!(::recipience), ToTokens::to_token_stream);
    let (parameters, arguments, own_bounds) = generics.split_for_impl();
    let node_bounds = &node_generics.where_clause;
    let is_deprecated = attrs.iter().any(|attribute| attribute.path().is_ident("deprecated"));
    let allow_deprecated = is_deprecated.then(|| quote!(#[allow(deprecated)]));
    quote! {
        #allow_deprecated
        const _: () = {
            use #runtime::__private as __recipience;

            #helpers

            impl #parameters #ident #arguments #own_bounds {
                #[doc = " This type's `meta`, with a field for each key."]
                #vis const META: #meta_type = #meta_value;
            }

            impl #parameters #ident #arguments #node_bounds {
                #[doc = " A fresh node that emits this type."]
                #vis fn recipience() -> __recipience::Recipience<#input, Self> {
                    #node
                }
            }

            impl #parameters __recipience::Annotated for #ident #arguments #node_bounds {
                type Input = #input;
            }

            impl #parameters __recipience::MakesNode<__recipience::Recipience<#input, Self>>
                for #ident #arguments #node_bounds
            {
                fn node() -> __recipience::Recipience<#input, Self> {
                    Self::recipience()
                }
            }
        };
    }
}

/// A type without parameters gets no bounds: if one is false, the call that needs it says so better.
fn node_generics(item: &DeriveInput, keys: &Keys, input: &TokenStream) -> Generics {
    let mut generics = item.generics.clone();
    if item.generics.params.is_empty() {
        return generics;
    }
    let bounds = &mut generics.make_where_clause().predicates;
    bounds.push(parse_quote!(Self: __recipience::Send + 'static));
    if keys.convert.is_some() {
        let parameters = item.generics.type_params().map(|parameter| &parameter.ident);
        bounds.extend(parameters.map(|parameter| -> syn::WherePredicate {
            parse_quote!(#parameter: __recipience::Send + 'static)
        }));
    } else if keys.input.is_some() {
        bounds.push(parse_quote!(#input: __recipience::IntoOutput<Self>));
    }
    bounds.push(parse_quote!((#input,): __recipience::Send + 'static));
    generics
}

fn converting_node(item: &DeriveInput, keys: &Keys, input: &TokenStream) -> TokenStream {
    let input_type = as_written(input);
    let (blamed, convert): (&dyn ToTokens, _) = match (&keys.convert, &keys.input) {
        (Some(convert), _) => (convert, typed(convert, input)),
        (None, Some(ty)) => (ty, call(ty, quote!(try_from::<#input_type, Self>), quote!())),
        (None, None) => {
            let (name, arguments) = (&item.ident, item.generics.split_for_impl().1);
            let own_type = as_written(quote!(#name #arguments));
            return call(name, quote!(plain::<#own_type>), quote!());
        }
    };
    let accepted = call(blamed, quote!(accepts::<#input_type, _, _, _>), convert);
    let timed = call(blamed, quote!(returns::<Self, _, _, _, _>), accepted);
    match keys.given("blocking") {
        Some(key) => {
            let value = field(&quote::format_ident!("__recipience_convert", span = key.span()));
            let node = call(key, quote!(blocking), quote!(#value));
            quote!(let #value = #timed; #node)
        }
        None => call(blamed, quote!(convert), timed),
    }
}

fn settings(keys: &Keys) -> TokenStream {
    let meta = keys.meta.iter().map(|pair| {
        let (key, field) = (&pair.key, field(&pair.field));
        quote!(.meta(#key, Self::META.#field))
    });
    let count = |value: &Expr| call(value, quote!(at_least_one), quote!(#value));
    let concurrency = keys.concurrency.iter().map(count);
    let capacity = keys.capacity.iter().map(count);
    let overflow = keys.overflow.iter();
    let flags =
        ["unordered", "require_done"].into_iter().filter_map(|flag| keys.given(flag)).map(field);
    quote! {
        #(#meta)*
        #(.concurrency(const { #concurrency }))*
        #(.capacity(const { #capacity }))*
        #(.overflow(__recipience::Overflow::#overflow))*
        #(.#flags())*
    }
}

/// A closure's parameters get their types here, since rustc cannot infer them through our traits.
fn typed(convert: &Expr, input: &TokenStream) -> TokenStream {
    let Expr::Closure(closure) = ungrouped(convert) else { return convert.to_token_stream() };
    let meta =
        if is_async(closure) { quote!(__recipience::Meta) } else { quote!(&__recipience::Meta) };
    let mut closure = closure.clone();
    for (parameter, ty) in closure.inputs.iter_mut().zip([input.clone(), meta]) {
        if stated_type(parameter).is_none() {
            let pat = if let Pat::Type(inferred) = parameter {
                inferred.pat.clone()
            } else {
                parameter.clone().into()
            };
            let ty = Box::new(Type::Verbatim(ty));
            *parameter =
                Pat::Type(PatType { attrs: Vec::new(), pat, colon_token: Default::default(), ty });
        }
    }
    closure.to_token_stream()
}

fn is_async(closure: &ExprClosure) -> bool {
    let mut value = ungrouped(&closure.body);
    while let Expr::Block(block) = value {
        let Some(syn::Stmt::Expr(tail, None)) = block.block.stmts.last() else { break };
        value = ungrouped(tail);
    }
    closure.asyncness.is_some() || matches!(value, Expr::Async(_))
}
