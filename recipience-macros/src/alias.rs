//! A user's type is written once, in a private alias, so that a mistake in it is reported once.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{GenericParam, Generics};

use crate::editor;
use crate::tokens::{as_written, call, names_in};

/// An alias outside the item sees neither its parameters nor `Self`. An editor would show its name.
pub fn is_possible(ty: impl ToTokens, generics: &Generics) -> bool {
    let is_parameter = |name: &Ident| {
        generics.params.iter().any(|parameter| match parameter {
            GenericParam::Lifetime(parameter) => parameter.lifetime.ident == *name,
            GenericParam::Type(parameter) => parameter.ident == *name,
            GenericParam::Const(parameter) => parameter.ident == *name,
        })
    };
    !editor::is_asking() && !names_in(ty).iter().any(|name| name == "Self" || is_parameter(name))
}

/// Declares `name` as `ty`, once the runtime's `check` has accepted it. If that does not compile,
/// `name` is unknown to rustc, which then reports nothing about it. Docs show the plain type.
pub fn checked(
    runtime: &TokenStream,
    attributes: &TokenStream,
    (name, plain): (&Ident, &Ident),
    ty: &dyn ToTokens,
    check: &str,
) -> TokenStream {
    let check = Ident::new(check, name.span());
    let typed = call(ty, quote!(type_of::<#plain>), quote!());
    let check = call(ty, quote!(#check), typed);
    let ty = as_written(ty);
    quote! {
        #attributes type #plain = #ty;
        #attributes #[cfg(doc)] type #name = #plain;
        #attributes #[cfg(not(doc))]
        type #name = <#plain as #runtime::__private::Passed<{
            use #runtime::__private as __recipience;
            #check
        }>>::Type;
    }
}
