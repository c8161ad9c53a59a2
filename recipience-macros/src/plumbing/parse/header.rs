//! What the item form has before its wiring: `pub struct Name<T>(argument: Type) where …`.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, FnArg, Generics, PatType, Result, Token, Visibility, token};

use crate::plumbing::syntax::Item;

/// Gives the wiring. `item` is set as soon as it has a name, so that it exists after a mistake.
pub fn body(input: ParseStream<'_>, item: &mut Option<Item>) -> Result<TokenStream> {
    let ahead = input.fork();
    let header = ahead.call(Attribute::parse_outer).and_then(|_| ahead.parse::<Visibility>());
    if header.is_err() || !ahead.peek(Token![struct]) {
        return input.parse();
    }
    let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
    let keyword: Token![struct] = input.parse()?;
    let name: Ident =
        input.parse().map_err(|_| Error::new(keyword.span, "expected a name after `struct`"))?;
    let (generics, arguments) = (Generics::default(), Vec::new());
    let item = item.insert(Item { attributes, visibility, name, generics, arguments });
    item.generics = input.parse()?;
    if input.peek(token::Paren) {
        item.arguments = self::arguments(&input.parse()?)?;
    }
    item.generics.where_clause = input.parse()?;
    match input.parse::<TokenTree>() {
        Ok(TokenTree::Group(body)) if body.delimiter() == Delimiter::Brace => Ok(body.stream()),
        other => {
            let name = &item.name;
            let message =
                format!("expected the wiring in braces: `struct {name} {{ a: A => pipe(b: B) }}`");
            Err(Error::new(other.map_or(name.span(), |token| token.span()), message))
        }
    }
}

fn arguments(list: &Group) -> Result<Vec<PatType>> {
    let refusal = || Error::new(list.span(), "these are the arguments of `new`: `(name: Type, …)`");
    let arguments = Punctuated::<FnArg, Token![,]>::parse_terminated.parse2(list.stream());
    let typed = |argument| if let FnArg::Typed(typed) = argument { Some(typed) } else { None };
    arguments.ok().and_then(|all| all.into_iter().map(typed).collect()).ok_or_else(refusal)
}
