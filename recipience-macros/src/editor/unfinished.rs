//! Reads the user's Rust. An editor gets it as written, even if it does not parse yet.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::parse::ParseStream;
use syn::{Error, Expr, ExprClosure, Result, Token, Type};

use super::is_asking;

/// For an editor even a finished one is kept as tokens, since syn would print it with other spacing
/// than its unfinished twin. A closure keeps its parameters, which may need types.
pub fn expression(input: ParseStream<'_>) -> Result<Expr> {
    if !is_asking() || is_literal(input) {
        return input.parse();
    }
    let tokens = tokens(input, |ahead| ahead.parse::<Expr>())?;
    Ok(closure(&tokens).map_or(Expr::Verbatim(tokens), Expr::Closure))
}

/// Where an expression is missing, an editor gets `error` in its place, and so can complete there.
pub fn missing(error: Error) -> Result<Expr> {
    if !is_asking() {
        return Err(error);
    }
    let error = error.into_compile_error();
    Ok(Expr::Verbatim(quote!((#error))))
}

pub fn ty(input: ParseStream<'_>) -> Result<Type> {
    if !is_asking() || input.fork().parse::<Type>().is_ok() {
        return input.parse();
    }
    tokens(input, |ahead| ahead.parse::<Type>()).map(Type::Verbatim)
}

/// What `rule` reads, or else all up to the next `,` or `=>`.
pub fn tokens<T>(
    input: ParseStream<'_>,
    rule: impl Fn(ParseStream<'_>) -> Result<T>,
) -> Result<TokenStream> {
    let ahead = input.fork();
    let end = (rule(&ahead).is_ok() && is_at_end(&ahead)).then(|| ahead.cursor());
    let mut tokens = Vec::new();
    while !end.map_or_else(|| has_ended(input, &tokens), |end| input.cursor() >= end) {
        tokens.push(input.parse()?);
    }
    Ok(tokens.into_iter().collect())
}

fn is_literal(input: ParseStream<'_>) -> bool {
    let ahead = input.fork();
    ahead.parse::<syn::Lit>().is_ok() && is_at_end(&ahead)
}

pub fn is_at_end(input: ParseStream<'_>) -> bool {
    input.is_empty() || input.peek(Token![,]) || input.peek(Token![=>])
}

fn has_ended(input: ParseStream<'_>, read: &[TokenTree]) -> bool {
    input.is_empty() || is_at_end(input) && end_of_parameters(read) != Some(None)
}

/// If `tokens` begin like a closure: where its parameters end, if they do.
fn end_of_parameters(tokens: &[TokenTree]) -> Option<Option<usize>> {
    let is_bar = |token: &TokenTree| matches!(token, TokenTree::Punct(p) if p.as_char() == '|');
    let is_keyword =
        |token: &TokenTree| matches!(token, TokenTree::Ident(w) if w == "async" || w == "move");
    let open =
        tokens.iter().position(|token| !is_keyword(token)).filter(|&at| is_bar(&tokens[at]))?;
    Some((open + 1..tokens.len()).find(|&at| is_bar(&tokens[at])))
}

fn closure(tokens: &TokenStream) -> Option<ExprClosure> {
    let tokens: Vec<_> = tokens.clone().into_iter().collect();
    let (parameters, body) = tokens.split_at(end_of_parameters(&tokens)?? + 1);
    let mut closure: ExprClosure = syn::parse2(quote!(#(#parameters)* ())).ok()?;
    *closure.body = Expr::Verbatim(quote!(#(#body)*));
    Some(closure)
}
