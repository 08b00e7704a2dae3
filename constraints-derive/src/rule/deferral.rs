//! `deferred` and `deferrable`.

use proc_macro2::{Span, TokenStream};
use quote::quote;

use crate::attribute::Setting;
use crate::errors::{Checked, Errors};

/// That a rule can be postponed.
#[derive(Clone, Copy)]
pub struct Deferral {
    pub span: Span,
    /// Whether it is so unless a transaction says otherwise.
    pub initially: bool,
}

impl Deferral {
    pub fn among(options: &[Setting], errors: &Errors) -> Checked<Option<Self>> {
        let mut found = None;
        for option in options.iter().filter(|it| it.name == "deferred" || it.name == "deferrable") {
            let deferral = Self { span: option.span(), initially: option.name == "deferred" };
            if option.flag(errors)? && found.replace(deferral).is_some() {
                return Err(errors.at(option.span(), "write `deferred` to check at COMMIT, or `deferrable` to let a transaction ask for that, but not both"));
            }
        }
        Ok(found)
    }

    /// As a field of a `Rule`.
    pub fn field(self) -> TokenStream {
        let variant = if self.initially { quote!(Deferred) } else { quote!(Immediate) };
        quote!(deferral: __c::Deferral::#variant,)
    }
}
