//! Token handling for both macros.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::Token;
use syn::parse::ParseStream;

/// The deepest nesting of brackets that either macro accepts.
pub const MAX_DEPTH: usize = 64;

/// Uses no recursion, and so can guard the parsers, which do.
pub fn check_depth(tokens: TokenStream) -> syn::Result<()> {
    let mut open = vec![tokens.into_iter()];
    while let Some(innermost) = open.last_mut() {
        match innermost.next() {
            Some(TokenTree::Group(group)) if open.len() > MAX_DEPTH => {
                let message = format!(
                    "this is nested more than {MAX_DEPTH} levels deep; move the inner part to a \
                     statement or a function of its own"
                );
                return Err(syn::Error::new(group.span_open(), message));
            }
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
            None => drop(open.pop()),
        }
    }
    Ok(())
}

pub fn comma(input: ParseStream<'_>) -> syn::Result<()> {
    if !input.is_empty() {
        input.parse::<Token![,]>()?;
    }
    Ok(())
}

/// Shows errors at `user`, while names stay apart from the user's and lints know the code is ours.
pub fn ours_at(user: Span) -> Span {
    Span::mixed_site().located_at(user)
}

/// `name` as a field of one of our structs, so that the user is not warned if it is never read.
pub fn field(name: &Ident) -> Ident {
    let mut field = name.clone();
    field.set_span(ours_at(name.span()));
    field
}

/// A call of a function in the runtime's hidden module, which underlines all of `blamed` if it does
/// not compile.
pub fn call(blamed: &dyn ToTokens, function: TokenStream, arguments: TokenStream) -> TokenStream {
    let (first, last) = ends_of(blamed);
    let mut arguments = Group::new(Delimiter::Parenthesis, arguments);
    arguments.set_span(last);
    let function = function.into_iter().map(|mut token| {
        // A group is a type that has the right spans already.
        if !matches!(token, TokenTree::Group(_)) {
            token.set_span(last);
        }
        token
    });
    quote_spanned!(first=> __recipience::#(#function)* #arguments)
}

/// A type argument for [`call`] that keeps its own spans.
pub fn as_written(ty: impl ToTokens) -> Group {
    Group::new(Delimiter::None, ty.into_token_stream())
}

fn ends_of(tokens: &dyn ToTokens) -> (Span, Span) {
    let mut spans = tokens.to_token_stream().into_iter().map(|token| ours_at(token.span()));
    let first = spans.next().unwrap_or_else(Span::mixed_site);
    (first, spans.last().unwrap_or(first))
}
