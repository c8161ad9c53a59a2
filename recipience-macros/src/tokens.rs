//! Token handling for both macros.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::ParseStream;
use syn::{Expr, Token, Type};

use crate::editor;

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

pub fn next_word(input: ParseStream<'_>) -> Option<Ident> {
    input.cursor().ident().map(|(word, _)| word)
}

/// Of all of the next token: `input.span()` has only the first bracket of a group.
pub fn next_span(input: ParseStream<'_>) -> Span {
    input.cursor().token_tree().map_or_else(|| input.span(), |(token, _)| token.span())
}

/// Shows errors at `user`, while names stay apart from the user's and lints know the code is ours.
pub fn ours_at(user: Span) -> Span {
    if editor::is_asking() { Span::mixed_site() } else { Span::mixed_site().located_at(user) }
}

/// Our own use of a word of the user's, such as the method that a key stands for.
pub fn ours(word: &Ident) -> Ident {
    let mut word = word.clone();
    word.set_span(ours_at(word.span()));
    word
}

/// `name` as a field of one of our structs, so that the user is not warned if it is never read.
/// An editor renames only a field that is the user's own token.
pub fn field(name: &Ident) -> Ident {
    if editor::is_asking() { name.clone() } else { ours(name) }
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

/// `keyword` and `group` as one expression, which an error underlines where `blamed` is.
pub fn spanning(blamed: &dyn ToTokens, keyword: &str, mut group: Group) -> TokenStream {
    let (first, last) = ends_of(blamed);
    group.set_span(last);
    let keyword = Ident::new(keyword, first);
    quote!(#keyword #group)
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

/// Stands for a type that a mistake hides. An editor says nothing about its uses.
pub fn unknown_type() -> TokenStream {
    quote!(__RecipienceUnknown)
}

/// A type on one line, with spaces only where they matter.
pub fn type_text(ty: &Type) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut text = String::new();
    for piece in ty.to_token_stream().to_string().split_whitespace() {
        if text.ends_with(is_word) && piece.starts_with(is_word) {
            text.push(' ');
        }
        text.push_str(piece);
    }
    text.replace(',', ", ")
}

/// Looks through the invisible group that `macro_rules!` puts around an `$expr`.
pub fn ungrouped(mut expression: &Expr) -> &Expr {
    while let Expr::Group(syn::ExprGroup { expr, .. }) | Expr::Paren(syn::ExprParen { expr, .. }) =
        expression
    {
        expression = expr;
    }
    expression
}

/// Every identifier in `tokens`, at any depth.
pub fn names_in(tokens: impl ToTokens) -> Vec<Ident> {
    let mut open = vec![tokens.into_token_stream()];
    let mut names = Vec::new();
    while let Some(stream) = open.pop() {
        for token in stream {
            match token {
                TokenTree::Group(group) => open.push(group.stream()),
                TokenTree::Ident(name) => names.push(name),
                _ => {}
            }
        }
    }
    names
}
