//! Checks a node's type that names the struct's parameters, so that a mistake in it is reported once.
//!
//! As in `alias`, a constant that does not compile makes the type unknown to rustc. Here that constant is
//! generic, and rustc evaluates it only for given arguments. So it is tried with `u8` and with `String` for
//! the parameters. If neither meets their bounds, each use of the type reports the mistake again.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{GenericParam, Generics, Type, WherePredicate, parse_quote};

use crate::editor;
use crate::plumbing::syntax::Item;
use crate::tokens::{as_written, call, names_in, type_text};

/// Adds what every item needs to the parameters that `fields` name.
pub fn bounded(runtime: &TokenStream, generics: &Generics, fields: &TokenStream) -> Generics {
    let named = names_in(fields);
    let mut generics = generics.clone();
    for parameter in generics.type_params_mut().filter(|found| named.contains(&found.ident)) {
        parameter.bounds.push(parse_quote!(#runtime::__private::Send));
        parameter.bounds.push(parse_quote!('static));
    }
    generics
}

/// Declares `name<X>` as `X`, once the runtime's `check` has accepted `ty`.
pub fn checked(
    runtime: &TokenStream,
    attributes: &TokenStream,
    (name, item): (&Ident, &Item),
    generics: &Generics,
    ty: &Type,
    check: &str,
) -> Option<TokenStream> {
    let generics = needed_for(ty, generics);
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let names = names_in(quote!(#ty #parameters #bounds));
    let is_circular = names.iter().any(|name| name == "Self" || *name == item.name);
    if editor::is_asking() || is_circular || generics.params.iter().any(has_attributes) {
        return None;
    }
    let (check, written) = (format_ident!("{check}_at_all"), as_written(ty));
    let check = call(ty, quote!(#check::<#written>), quote!());
    let (declared, uses): (Vec<_>, Vec<_>) = generics.params.iter().map(declare).unzip();
    let verdicts = [quote!(u8), quote!(String)].map(|ty| {
        let arguments = generics.params.iter().map(|parameter| stand_in(parameter, &ty));
        quote!(__RecipienceProbe::<#(#arguments),*>::__VERDICT)
    });
    Some(quote! {
        #attributes #[cfg(doc)] type #name<Checked> = Checked;
        #attributes #[cfg(not(doc))]
        type #name<__RecipienceChecked> = <() as #runtime::__private::LetsThrough<{
            use #runtime::__private as __recipience;
            struct __RecipienceProbe<#(#declared),*>(__recipience::PhantomData<(#(#uses)*)>);
            impl #parameters __RecipienceProbe #arguments #bounds {
                const __VERDICT: __recipience::bool = #check;
            }
            trait __RecipienceUnchecked {
                const __VERDICT: __recipience::bool = true;
            }
            impl<Any> __RecipienceUnchecked for Any {}
            #(#verdicts)&*
        }>>::Type<__RecipienceChecked>;
    })
}

/// `ty` within the alias `name`, and each parameter in it too, so that no bound on one is checked again.
pub fn spell(name: &Ident, generics: &Generics, ty: &Type) -> TokenStream {
    let ty = with_parameters_in(name, generics, ty.to_token_stream());
    quote!(#name<#ty>)
}

fn with_parameters_in(alias: &Ident, generics: &Generics, tokens: TokenStream) -> TokenStream {
    let tokens = Vec::from_iter(tokens);
    let has_at = |at: usize, marks: &str| matches!(tokens.get(at), Some(TokenTree::Punct(it)) if marks.contains(it.as_char()));
    let spell = |(at, token): (usize, &TokenTree)| match token {
        // Not in a macro, a constant, a path, a lifetime or the name of an associated type.
        TokenTree::Group(group)
            if !has_at(at.wrapping_sub(1), "!") && group.delimiter() != Delimiter::Brace =>
        {
            let within = with_parameters_in(alias, generics, group.stream());
            let mut spelt = Group::new(group.delimiter(), within);
            spelt.set_span(group.span());
            quote!(#spelt)
        }
        TokenTree::Ident(name)
            if generics.type_params().any(|parameter| parameter.ident == *name)
                && !has_at(at.wrapping_sub(1), ":'")
                && !has_at(at + 1, ":=<") =>
        {
            let alias = Ident::new(&alias.to_string(), name.span());
            quote_spanned!(name.span()=> #alias<#name>)
        }
        _ => quote!(#token),
    };
    tokens.iter().enumerate().map(spell).collect()
}

/// Without the parameters that nothing else names, such as a callback's, which no stand-in could be.
fn needed_for(ty: &Type, generics: &Generics) -> Generics {
    let unneeded = generics.type_params().find_map(|parameter| {
        let (name, mut others) = (&parameter.ident, generics.clone());
        let is_it = |other: &GenericParam| matches!(other, GenericParam::Type(it) if it.ident == *name);
        let bounds_it = |predicate: &WherePredicate| {
            matches!(predicate, WherePredicate::Type(it) if *name == type_text(&it.bounded_ty))
        };
        others.params = others.params.into_iter().filter(|other| !is_it(other)).collect();
        if let Some(clause) = &mut others.where_clause {
            clause.predicates = clause.predicates.iter().filter(|it| !bounds_it(it)).cloned().collect();
        }
        let bounds = &others.where_clause;
        (!names_in(quote!(#ty #others #bounds)).contains(name)).then_some(others)
    });
    unneeded.map_or_else(|| generics.clone(), |others| needed_for(ty, &others))
}

fn has_attributes(parameter: &GenericParam) -> bool {
    parameter.to_token_stream().to_string().starts_with('#')
}

/// The parameter without its bounds, and a use of it.
fn declare(parameter: &GenericParam) -> (TokenStream, TokenStream) {
    match parameter {
        GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => {
            (quote!(#lifetime), quote!(&#lifetime (),))
        }
        GenericParam::Type(syn::TypeParam { ident, .. }) => {
            (quote!(#ident: ?__recipience::Sized), quote!(*const #ident,))
        }
        GenericParam::Const(syn::ConstParam { ident, ty, .. }) => {
            (quote!(const #ident: #ty), quote!())
        }
    }
}

fn stand_in(parameter: &GenericParam, ty: &TokenStream) -> TokenStream {
    match parameter {
        GenericParam::Lifetime(_) => quote!('static),
        GenericParam::Type(_) => quote!(__recipience::#ty),
        GenericParam::Const(syn::ConstParam { ty, .. }) => {
            quote!({ <#ty as __recipience::StandIn>::VALUE })
        }
    }
}
