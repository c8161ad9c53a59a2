//! The outer shape of the input: the item form, the angle brackets and the semicolons.

use proc_macro2::{Delimiter, Ident, Spacing, Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Token, Visibility};

use super::statement;
use super::syntax::{Item, Plumbing};
use crate::mistakes::Mistakes;
use crate::tokens::check_depth;

pub fn plumbing(input: TokenStream, mistakes: &mut Mistakes) -> Plumbing {
    let mut plumbing = Plumbing::default();
    let body = check_depth(input.clone())
        .and_then(|()| (|input: ParseStream<'_>| body(input, &mut plumbing.item)).parse2(input));
    let Some(body) = mistakes.keep(body) else {
        plumbing.has_gaps = true;
        return plumbing;
    };
    let mut tokens: Vec<_> = body.into_iter().collect();
    strip_angle_brackets(&mut tokens, mistakes);
    for tokens in tokens.split(|token| is_punct(token, ';')).filter(|tokens| !tokens.is_empty()) {
        statement::parse(tokens.iter().cloned().collect(), &mut plumbing, mistakes);
    }
    if plumbing.chains.is_empty() && mistakes.is_empty() {
        let span = plumbing.item.as_ref().map_or_else(Span::call_site, |item| item.name.span());
        let message = "there is nothing to wire; write a chain, such as `a => pipe(b)`";
        mistakes.keep::<()>(Err(syn::Error::new(span, message)));
    }
    plumbing
}

fn body(input: ParseStream<'_>, item: &mut Option<Item>) -> syn::Result<TokenStream> {
    let ahead = input.fork();
    let header = ahead.call(Attribute::parse_outer).and_then(|_| ahead.parse::<Visibility>());
    if header.is_err() || !ahead.peek(Token![struct]) {
        return input.parse();
    }
    let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
    let keyword: Token![struct] = input.parse()?;
    let name: Ident = input
        .parse()
        .map_err(|_| syn::Error::new(keyword.span, "expected a name after `struct`"))?;
    *item = Some(Item { attributes, visibility, name: name.clone() });
    match input.parse::<TokenTree>() {
        Ok(TokenTree::Group(body)) if body.delimiter() == Delimiter::Brace => Ok(body.stream()),
        Ok(token) if is_punct(&token, '<') => {
            let message =
                "a named plumbing cannot be generic; use the expression form in a generic function";
            Err(syn::Error::new(token.span(), message))
        }
        other => {
            let span = other.map_or(name.span(), |token| token.span());
            let message =
                format!("expected the wiring in braces: `struct {name} {{ a: A => pipe(b: B) }}`");
            Err(syn::Error::new(span, message))
        }
    }
}

fn strip_angle_brackets(tokens: &mut Vec<TokenTree>, mistakes: &mut Mistakes) {
    let opening =
        tokens.first().is_some_and(|token| is_punct(token, '<')).then(|| tokens.remove(0));
    let closing = if ends_in_unopened_bracket(tokens) { tokens.pop() } else { None };
    match (opening, closing) {
        (Some(opening), None) => {
            mistakes
                .at(opening, "this `<` is never closed; end the wiring with `>`, or use neither");
        }
        (None, Some(closing)) => {
            mistakes
                .at(closing, "this `>` closes nothing; begin the wiring with `<`, or use neither");
        }
        _ => {}
    }
}

/// A last `>` may also end an arrow, or the arguments of a type.
fn ends_in_unopened_bracket(tokens: &[TokenTree]) -> bool {
    let last_statement = tokens.rsplit(|token| is_punct(token, ';')).next().unwrap_or_default();
    let is_option =
        last_statement.get(1).is_some_and(|token| is_punct(token, '=') && !begins_arrow(token));
    let (mut open, mut unopened, mut in_arrow) = (0usize, false, false);
    for token in last_statement {
        let closes = is_punct(token, '>') && !in_arrow;
        unopened = closes && (open == 0 || is_option);
        open = (open + usize::from(is_punct(token, '<'))).saturating_sub(usize::from(closes));
        in_arrow = begins_arrow(token);
    }
    unopened
}

fn begins_arrow(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Punct(p) if matches!(p.as_char(), '=' | '-') && p.spacing() == Spacing::Joint)
}

fn is_punct(token: &TokenTree, punct: char) -> bool {
    matches!(token, TokenTree::Punct(found) if found.as_char() == punct)
}
