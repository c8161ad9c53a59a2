//! Some items get their impls from a hidden derive. Only a derive sees generics after `cfg` has been
//! applied to them, and only its code may name a deprecated type without a warning.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use syn::{Attribute, DeriveInput, GenericParam, Generics};

use crate::editor;

pub fn is_needed(attributes: &[Attribute], generics: &Generics) -> bool {
    if editor::is_asking() {
        return false;
    }
    let has_attribute = |parameter: &GenericParam| match parameter {
        GenericParam::Lifetime(lifetime) => !lifetime.attrs.is_empty(),
        GenericParam::Type(ty) => !ty.attrs.is_empty(),
        GenericParam::Const(constant) => !constant.attrs.is_empty(),
    };
    ["deprecated", "cfg_attr"].iter().any(|name| find(attributes, name).is_some())
        || generics.params.iter().any(has_attribute)
}

/// The derive's item, and the tokens that the first macro left in its `helper` attribute.
pub fn resume(input: TokenStream, helper: &str) -> Option<(DeriveInput, TokenStream)> {
    let mut item: DeriveInput = syn::parse2(input).ok()?;
    let tokens = find(&item.attrs, helper)?.meta.require_list().ok()?.tokens.clone();
    item.ident.set_span(derived(item.ident.span()));
    Some((item, tokens))
}

/// If `item` is deprecated, makes `tokens` part of the derive, so that they may use it.
pub fn excused(item: &DeriveInput, tokens: TokenStream) -> TokenStream {
    if find(&item.attrs, "deprecated").is_none() {
        return tokens;
    }
    let excuse = |mut token: TokenTree| {
        let span = derived(token.span());
        match &token {
            TokenTree::Ident(name) if name == "$crate" => return token,
            TokenTree::Group(group) => {
                token = Group::new(group.delimiter(), excused(item, group.stream())).into();
            }
            _ => {}
        }
        token.set_span(span);
        token
    };
    tokens.into_iter().map(excuse).collect()
}

/// The attributes that hold for whatever is generated beside their item.
pub fn inherited(attributes: &[Attribute]) -> Vec<&Attribute> {
    let names = ["cfg", "allow", "warn", "deny", "forbid"];
    attributes.iter().filter(|found| names.iter().any(|name| found.path().is_ident(name))).collect()
}

fn derived(span: Span) -> Span {
    span.resolved_at(Span::call_site())
}

fn find<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a Attribute> {
    attributes.iter().find(|attribute| attribute.path().is_ident(name))
}
