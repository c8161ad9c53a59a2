//! The body of `Type::recipience()`: the calls that build the node.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{DeriveInput, Expr, ExprClosure, Pat, PatType, Type};

use super::syntax::{Keys, Pacing, stated_type};
use super::types::Types;
use crate::tokens::{as_written, call, field, ours, ours_at, spanning, ungrouped};

pub fn node(item: &DeriveInput, keys: &Keys, types: &Types) -> TokenStream {
    let (converting, settings) = (converting_node(item, keys, types), settings(keys));
    quote!(#converting #settings)
}

/// The parameter of `Type::recipience`.
pub fn state() -> Ident {
    Ident::new("state", Span::mixed_site())
}

fn converting_node(item: &DeriveInput, keys: &Keys, types: &Types) -> TokenStream {
    let (taken, output) = (types.converted(keys), as_written(&types.output));
    let taken_type = as_written(&taken);
    let (blamed, convert): (&dyn ToTokens, _) = match (&keys.convert, &keys.input) {
        (Some(convert), _) => (convert, typed(convert, keys, &taken)),
        (None, Some(ty)) => {
            let taken = call(ty, quote!(type_of::<#taken_type>), quote!());
            (ty, call(ty, quote!(try_from::<_, #output>), taken))
        }
        (None, None) => {
            let (node, pacing) =
                (call(&item.ident, quote!(plain::<#output>), quote!()), pacing(keys));
            return quote!(#node #pacing);
        }
    };
    let accepted = match keys.state.as_ref().map(as_written) {
        Some(state) => call(blamed, quote!(accepts_state::<#taken_type, #state, _, _, _>), convert),
        None => call(blamed, quote!(accepts::<#taken_type, _, _, _>), convert),
    };
    let timed = call(blamed, quote!(returns::<#output, _, _, _, _>), accepted);
    let bind = if keys.given("blocking").is_some() { quote!(sharing) } else { quote!(owning) };
    let (node, pacing) = (Ident::new("__recipience_node", Span::mixed_site()), pacing(keys));
    let paced = quote!(|#node| #node #pacing);
    let timed = match (&keys.convert, keys.state.as_ref().map(|_| state())) {
        (Some(convert), Some(state)) => call(convert, bind, quote!(#state, #timed)),
        _ => timed,
    };
    match keys.given("blocking") {
        Some(key) => {
            let value = Ident::new("__recipience_convert", ours_at(key.span()));
            let node = call(key, quote!(blocking), quote!(#value, #paced));
            quote!(let #value = #timed; #node)
        }
        None => call(blamed, quote!(convert), quote!(#timed, #paced)),
    }
}

fn pacing(keys: &Keys) -> TokenStream {
    let steps = keys.pacing.iter().map(|Pacing { key, count, duration }| {
        let (method, count) = (ours(key), count.iter().map(at_least_one));
        let duration = call(duration, quote!(some_time), quote!(#duration));
        quote!(.#method(#(#count,)* const { #duration }))
    });
    steps.collect()
}

fn at_least_one(count: &Expr) -> TokenStream {
    let checked = call(count, quote!(at_least_one), quote!(#count));
    quote!(const { #checked })
}

fn settings(keys: &Keys) -> TokenStream {
    let meta = keys.meta.iter().map(|pair| {
        let (key, field) = (&pair.key, field(&pair.field));
        quote!(.meta(#key, Self::META.#field))
    });
    let counts = keys.counts.iter().map(|(key, count)| {
        let (method, count) = (ours(key), at_least_one(count));
        quote!(.#method(#count))
    });
    let ordered_by = keys.given("ordered_by").map(ours).into_iter();
    let key = keys.ordered_by.iter();
    let overflow = keys.overflow.iter();
    let flags = ["unordered", "parallel", "require_done"]
        .into_iter()
        .filter_map(|flag| keys.given(flag))
        .map(ours);
    quote! {
        #(#meta)*
        #(#counts)*
        #(.#ordered_by(#key))*
        #(.overflow(__recipience::Overflow::#overflow))*
        #(.#flags())*
    }
}

/// A closure's parameters get their types here, since rustc cannot infer them through our traits.
fn typed(convert: &Expr, keys: &Keys, input: &TokenStream) -> TokenStream {
    let Expr::Closure(closure) = ungrouped(convert) else { return convert.to_token_stream() };
    let second = match &keys.state {
        Some(state) if is_async(closure) || keys.given("blocking").is_some() => quote!(#state),
        Some(state) => quote!(&mut #state),
        None if is_async(closure) => quote!(__recipience::Meta),
        None => quote!(&__recipience::Meta),
    };
    let mut closure = closure.clone();
    for (parameter, ty) in closure.inputs.iter_mut().zip([input.clone(), second]) {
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
    // As a constant, a closure that uses a local variable gets advice from rustc that can be followed.
    spanning(convert, "const", Group::new(Delimiter::Brace, closure.to_token_stream()))
}

fn is_async(closure: &ExprClosure) -> bool {
    closure.asyncness.is_some() || is_async_block(&closure.body)
}

fn is_async_block(value: &Expr) -> bool {
    match ungrouped(value) {
        Expr::Async(_) => true,
        Expr::Block(block) => {
            matches!(block.block.stmts.last(), Some(syn::Stmt::Expr(tail, None)) if is_async_block(tail))
        }
        Expr::Verbatim(tokens) => match syn::parse2(tokens.clone()) {
            Ok(Expr::Verbatim(_)) | Err(_) => {
                matches!(tokens.clone().into_iter().next(), Some(TokenTree::Ident(word)) if word == "async")
            }
            Ok(parsed) => is_async_block(&parsed),
        },
        _ => false,
    }
}
