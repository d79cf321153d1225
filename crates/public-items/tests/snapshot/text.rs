//! Pieces of Rust as text that does not change with their layout.

use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{FnArg, Generics, Path, Signature, Type};

/// Tokens are printed with a space between any two.
const TIGHTENED: [(&str, &str); 13] = [
    (" :: ", "::"),
    (" <", "<"),
    ("< ", "<"),
    (" >", ">"),
    (" ,", ","),
    (" ;", ";"),
    (" :", ":"),
    ("& ", "&"),
    (" (", "("),
    (",(", ", ("),
    ("->(", "-> ("),
    (",>", ">"),
    (",)", ")"),
];

pub(crate) fn of(tokens: &impl ToTokens) -> String {
    TIGHTENED.iter().fold(tokens.to_token_stream().to_string(), |text, (loose, tight)| text.replace(loose, tight))
}

/// Leaves of a path within the crate only its last name, so that the item may move to another file.
struct Shorten;

impl VisitMut for Shorten {
    fn visit_path_mut(&mut self, path: &mut Path) {
        if ["crate", "super", "self"].iter().any(|start| path.segments[0].ident == start) {
            path.segments = path.segments.last().cloned().into_iter().collect();
        }
        visit_mut::visit_path_mut(self, path);
    }
}

pub(crate) fn of_type(written: &Type) -> String {
    let mut shortened = written.clone();
    Shorten.visit_type_mut(&mut shortened);
    of(&shortened)
}

pub(crate) fn of_generics(generics: &Generics) -> String {
    let bounds = generics.where_clause.as_ref().map(|bounds| format!(" {}", of(bounds).trim_end_matches(',')));
    of(generics) + &bounds.unwrap_or_default()
}

/// Without the names of the function and its parameters.
pub(crate) fn of_signature(signature: &Signature) -> String {
    let parameter = |input: &FnArg| match input {
        FnArg::Receiver(own) if of(&own.ty).ends_with("Self") => of(&own.ty).replace("Self", "self"),
        FnArg::Receiver(own) => format!("self: {}", of(&own.ty)),
        FnArg::Typed(own) => of_type(&own.ty),
    };
    let parameters: Vec<String> = signature.inputs.iter().map(parameter).collect();
    let output = match &signature.output {
        syn::ReturnType::Default => String::new(),
        syn::ReturnType::Type(_, output) => format!(" -> {}", of_type(output)),
    };
    let Signature { constness, asyncness, unsafety, generics, .. } = signature;
    let kind = of(&quote::quote!(#constness #asyncness #unsafety fn));
    format!("{kind}{}({}){output}", of_generics(generics), parameters.join(", "))
}
