//! The body of `Type::recipience()`: the calls that build the node.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{DeriveInput, Expr};

use super::closure;
use super::syntax::{Budget, Keys, Pacing, Step};
use super::types::Types;
use crate::tokens::{as_written, call, field, ours, ours_at};

pub fn node(item: &DeriveInput, keys: &Keys, types: &Types) -> TokenStream {
    let (converting, settings) = (converting_node(item, keys, types), settings(keys));
    quote!(#converting #settings)
}

/// The parameter of `Type::recipience`.
pub fn state() -> Ident {
    Ident::new("state", Span::mixed_site())
}

fn converting_node(item: &DeriveInput, keys: &Keys, types: &Types) -> TokenStream {
    if let Some(operator) = keys.last_operator() {
        return applying_node(operator, keys, types);
    }
    let (taken, output) = (types.converted(keys), as_written(&types.output));
    let taken_type = as_written(&taken);
    let (blamed, convert): (&dyn ToTokens, _) = match (&keys.convert, &keys.input) {
        (Some(convert), _) => (convert, closure::typed(convert, keys, &taken)),
        (None, Some(ty)) => {
            let taken = call(ty, quote!(type_of::<#taken_type>), quote!());
            (ty, call(ty, quote!(try_from::<_, #output>), taken))
        }
        (None, None) => {
            return with_steps(call(&item.ident, quote!(plain::<#output>), quote!()), keys);
        }
    };
    let accepted = match keys.state.as_ref().map(as_written) {
        Some(state) => call(blamed, quote!(accepts_state::<#taken_type, #state, _, _, _>), convert),
        None => call(blamed, quote!(accepts::<#taken_type, _, _, _>), convert),
    };
    with_convert(blamed, accepted, &steps(keys), keys, types)
}

/// The steps come first, as a variable from whose type rustc learns what the convert takes.
fn applying_node(last_operator: &Expr, keys: &Keys, types: &Types) -> TokenStream {
    let blamed = keys.convert.as_ref().unwrap_or(last_operator);
    let steps_at = |span| Ident::new("__recipience_steps", ours_at(span)).into_token_stream();
    let (variable, output) = (steps_at(Span::call_site()), as_written(&types.output));
    let after_steps = |next: &TokenStream| call(blamed, quote!(after), quote!(#variable, #next));
    let type_of = |ty| call(blamed, quote!(type_of::<#ty>), quote!());
    let convert = match &keys.convert {
        Some(convert) => closure::inferred(convert, keys, &variable),
        None => call(blamed, quote!(conversion), after_steps(&type_of(output))),
    };
    let pair = after_steps(&convert);
    let accepted = match keys.state.as_ref().map(as_written).map(type_of) {
        Some(state) => call(blamed, quote!(accepts_results_and_state), quote!(#state, #pair)),
        None => call(blamed, quote!(accepts), call(blamed, quote!(accepts_results), pair)),
    };
    let node = if keys.convert.is_some() || keys.given("blocking").is_some() {
        with_convert(blamed, accepted, &variable, keys, types)
    } else {
        call(blamed, quote!(convert_if_needed), quote!(#convert, #variable))
    };
    let keyed = keys.given("ordered_by").map(|key| {
        let check = call(key, quote!(keeps_the_input), steps_at(key.span()));
        quote!(#check;)
    });
    let (input, steps) = (&types.input, steps(keys));
    quote!(let #variable: __recipience::Steps<#input, _> = #steps; #keyed #node)
}

/// The node, from a convert whose parameters have been `accepted`.
fn with_convert(
    blamed: &dyn ToTokens,
    accepted: TokenStream,
    steps: &TokenStream,
    keys: &Keys,
    types: &Types,
) -> TokenStream {
    let output = as_written(&types.output);
    let timed = call(blamed, quote!(returns::<#output, _, _, _, _>), accepted);
    let bind = if keys.given("blocking").is_some() { quote!(sharing) } else { quote!(owning) };
    let timed = match (&keys.convert, keys.state.as_ref().map(|_| state())) {
        (Some(convert), Some(state)) => call(convert, bind, quote!(#state, #timed)),
        _ => timed,
    };
    match keys.given("blocking") {
        Some(key) => {
            let value = Ident::new("__recipience_convert", ours_at(key.span()));
            let node = call(key, quote!(blocking), quote!(#value, #steps));
            quote!(let #value = #timed; #node)
        }
        None => call(blamed, quote!(convert), quote!(#timed, #steps)),
    }
}

/// A closure that adds the steps to a node.
fn steps(keys: &Keys) -> TokenStream {
    let node = Ident::new("__recipience_node", Span::mixed_site());
    let body = with_steps(quote!(#node), keys);
    quote!(|#node| #body)
}

fn with_steps(node: TokenStream, keys: &Keys) -> TokenStream {
    keys.steps.iter().fold(node, |node, step| match step {
        Step::Pacing(Pacing { key, count, duration }) => {
            let (method, count) = (ours(key), count.iter().map(at_least_one));
            let duration = call(duration, quote!(some_time), quote!(#duration));
            quote!(#node.#method(#(#count,)* const { #duration }))
        }
        Step::Apply(operator) => {
            let applied = call(operator, quote!(apply), quote!(#node, #operator));
            quote!(#applied.node())
        }
    })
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
    let budget = keys.budget.as_ref().map(|Budget { key, limit, weigh }| {
        let (method, limit) = (ours(key), at_least_one(limit));
        quote!(.#method(#limit, #weigh))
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
        #budget
        #(.#ordered_by(#key))*
        #(.overflow(__recipience::Overflow::#overflow))*
        #(.#flags())*
    }
}
