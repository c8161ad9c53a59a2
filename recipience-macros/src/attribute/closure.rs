//! Gives the parameters of a `convert` closure their types, since rustc cannot infer them through our
//! traits.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, ExprClosure, Pat, PatType, Type, TypeReference};

use super::syntax::{Keys, stated_type};
use crate::tokens::{call, spanning, ungrouped};

pub fn typed(convert: &Expr, keys: &Keys, item: &TokenStream) -> TokenStream {
    let Expr::Closure(closure) = ungrouped(convert) else { return convert.to_token_stream() };
    let types = [item.clone(), second_type(closure, keys)];
    let mut closure = closure.clone();
    for (parameter, ty) in closure.inputs.iter_mut().zip(types) {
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

/// As [`typed`], for an item whose type is whatever `steps` give.
pub fn inferred(convert: &Expr, keys: &Keys, steps: &TokenStream) -> TokenStream {
    let typed = typed(convert, keys, &quote!(_));
    let closure = match ungrouped(convert) {
        Expr::Closure(closure) if keys.stated_parameter().is_none() => closure,
        _ => return typed,
    };
    let second = closure.inputs.iter().nth(1).map(|second| {
        stated_type(second).map_or_else(|| second_type(closure, keys), ToTokens::to_token_stream)
    });
    let function = match second.map(syn::parse2::<TypeReference>) {
        None => quote!(closure_of_item),
        Some(Ok(TypeReference { lifetime: Some(lifetime), .. })) if lifetime.ident != "_" => {
            quote!(closure_with_value)
        }
        Some(Ok(TypeReference { mutability: Some(_), .. })) => quote!(closure_with_mutable),
        Some(Ok(_)) => quote!(closure_with_reference),
        Some(Err(_)) => quote!(closure_with_value),
    };
    call(convert, function, quote!(#steps, #typed))
}

fn second_type(closure: &ExprClosure, keys: &Keys) -> TokenStream {
    match &keys.state {
        Some(state) if is_async(closure) || keys.given("blocking").is_some() => quote!(#state),
        Some(state) => quote!(&mut #state),
        None if is_async(closure) => quote!(__recipience::Meta),
        None => quote!(&__recipience::Meta),
    }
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
