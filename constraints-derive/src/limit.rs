//! `varchar = n` and `numeric(p, s)`, on a field or a newtype.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::LitInt;

use crate::attribute::Setting;
use crate::errors::{Checked, Errors};
use crate::tokens::located;

const LONGEST_VARCHAR: u32 = 10_485_760;
const MOST_DIGITS: u16 = 1000;

#[derive(Clone, Copy)]
pub enum Limit {
    Varchar(Span, u32),
    Numeric(Span, u16, u16),
}

impl Limit {
    /// `earlier` is the limit that the same column already has.
    pub fn parse(setting: &Setting, earlier: Option<Self>, errors: &Errors) -> Checked<Self> {
        if earlier.is_some() {
            return Err(
                errors.at(setting.span(), "a column takes `varchar` or `numeric`, not both")
            );
        }
        if setting.name == "varchar" {
            let length: LitInt = setting.parsed("255", errors)?;
            return match length.base10_parse() {
                Ok(most @ 1..=LONGEST_VARCHAR) => Ok(Self::Varchar(setting.span(), most)),
                _ => Err(errors.over(
                    length,
                    format!("a `varchar` holds from 1 to {LONGEST_VARCHAR} characters"),
                )),
            };
        }
        let number = |item: &Vec<TokenTree>| {
            syn::parse2::<LitInt>(item.iter().cloned().collect()).ok()?.base10_parse().ok()
        };
        let numbers: Option<Vec<u16>> = setting.list("9, 2", errors)?.iter().map(number).collect();
        match numbers.as_deref() {
            Some(&[precision @ 1..=MOST_DIGITS]) => Ok(Self::Numeric(setting.span(), precision, 0)),
            Some(&[precision @ 1..=MOST_DIGITS, scale]) if scale <= precision => Ok(Self::Numeric(setting.span(), precision, scale)),
            _ => Err(errors.at(
                setting.span(),
                format!("`numeric(p, s)` takes p digits in all, from 1 to {MOST_DIGITS}, of which s follow the point, as in `numeric(9, 2)`"),
            )),
        }
    }

    /// A statement that compiles only if the term's type can take the limit.
    pub fn check(self, term: &proc_macro2::Ident) -> TokenStream {
        let (Self::Varchar(span, _) | Self::Numeric(span, ..)) = self;
        let function =
            if matches!(self, Self::Varchar(..)) { "TakesVarchar" } else { "TakesNumeric" };
        let (function, term) =
            (proc_macro2::Ident::new(function, located(span)), crate::expr::at(term, span));
        quote_spanned!(located(span)=> __c::op::#function::require(&#term);)
    }
}

impl ToTokens for Limit {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Varchar(_, most) => quote!(__c::Limit::Varchar(#most)),
            Self::Numeric(_, precision, scale) => {
                quote!(__c::Limit::Numeric { precision: #precision, scale: #scale })
            }
        });
    }
}
