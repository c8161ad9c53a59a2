//! A node where it stands: `name`, with perhaps `: Type` and `= expression`.

use proc_macro2::Ident;
use syn::parse::ParseStream;
use syn::{Error, Expr, Result, Token, Type, token};

use super::reader::{Reader, has_value};
use crate::editor::{self, unfinished};
use crate::plumbing::syntax::Mention;
use crate::tokens::type_text;

pub const NODE_HAS_A_NAME: &str =
    "a node needs a name: write `name = expression`, `name: Type`, or a variable's name";

pub fn node(reader: &mut Reader<'_>, input: ParseStream<'_>) -> Result<Mention> {
    reader.note_node(input);
    mention(input)
}

pub fn mention(input: ParseStream<'_>) -> Result<Mention> {
    let name: Ident = input.parse().map_err(|error| Error::new(error.span(), NODE_HAS_A_NAME))?;
    if input.peek(Token![::]) || input.peek(Token![.]) || input.peek(token::Paren) {
        return Err(Error::new(name.span(), NODE_HAS_A_NAME));
    }
    let (ty, value) = (stated_type(input, &name)?, value(input, &name)?);
    Ok(Mention { name, ty, value })
}

fn stated_type(input: ParseStream<'_>, name: &Ident) -> Result<Option<Box<Type>>> {
    let Some(colon) = input.parse::<Option<Token![:]>>()? else { return Ok(None) };
    if input.is_empty() && !editor::is_asking() {
        return Err(Error::new(colon.span, "expected a type after `:`"));
    }
    let as_expression = input.fork();
    let ty = unfinished::ty(input).map(Box::new);
    let message = match &ty {
        Ok(ty) if input.peek(Token![.]) && !is_call(ty) => {
            let ty = type_text(ty);
            format!(
                "a type has no settings; make the node in place: `{name} = {ty}::recipience().…`"
            )
        }
        Ok(ty) if !input.peek(token::Paren) && !is_call(ty) => return Ok(Some(ty.clone())),
        _ if as_expression.parse::<Expr>().is_ok() => {
            format!("`:` is followed by a type; to make the node in place, write `{name} = …`")
        }
        _ => return ty.map(Some),
    };
    Err(Error::new(colon.span, message))
}

/// `path(…)` also reads as a type, after the pattern of `Fn(…)`.
fn is_call(ty: &Type) -> bool {
    let Type::Path(ty) = ty else { return false };
    let mut segments = ty.path.segments.iter();
    segments.any(|segment| matches!(segment.arguments, syn::PathArguments::Parenthesized(_)))
}

fn value(input: ParseStream<'_>, name: &Ident) -> Result<Option<Box<Expr>>> {
    if !has_value(input) {
        return Ok(None);
    }
    let equals: Token![=] = input.parse()?;
    let value = if unfinished::is_at_end(input) {
        unfinished::missing(Error::new_spanned(equals, format!("`{name}` needs a value")))
    } else {
        unfinished::expression(input)
    };
    value.map(|value| Some(Box::new(value)))
}
