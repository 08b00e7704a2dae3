//! The options that decide a column's type, on a field or a newtype.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{LitInt, LitStr, Type};

use crate::attribute::{Setting, Value};
use crate::errors::{Checked, Errors};
use crate::tokens::{assertion, located, of_type};

const LONGEST_VARCHAR: u32 = 10_485_760;
const MOST_DIGITS: u16 = 1000;
const MOST_DECIMALS_OF_A_SECOND: u8 = 6;

/// The words that follow the first in the names of PostgreSQL's own types.
const LATER_WORDS: [&str; 13] = [
    "varying",
    "precision",
    "with",
    "without",
    "time",
    "zone",
    "to",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
];

#[derive(Clone)]
pub struct Limit {
    span: Span,
    form: Form,
}

#[derive(Clone)]
enum Form {
    Varchar(Option<u32>),
    Char(u32),
    Numeric(u16, u16),
    Precision(u8),
    Cidr,
    Written(String),
}

impl Limit {
    pub const OPTIONS: &[&str] = &["varchar", "char", "numeric", "precision", "cidr", "sql_type"];

    /// `setting` is one of [`Self::OPTIONS`]. `earlier` is the limit that the column already has.
    pub fn parse(setting: &Setting, earlier: Option<&Self>, errors: &Errors) -> Checked<Self> {
        let (span, option) = (setting.span(), setting.name.to_string());
        if let Some((earlier, _)) = earlier.map(Self::names) {
            return Err(
                errors.at(span, format!("a column takes `{earlier}` or `{option}`, not both"))
            );
        }
        let form = match (option.as_str(), &setting.value) {
            ("varchar", Value::None) => Form::Varchar(None),
            ("varchar", _) => Form::Varchar(Some(length(setting, "255", errors)?)),
            ("char", _) => Form::Char(length(setting, "2", errors)?),
            ("numeric", _) => numeric(setting, errors)?,
            ("precision", _) => precision(setting, errors)?,
            ("cidr", Value::None) => Form::Cidr,
            ("cidr", _) => return Err(errors.at(span, "`cidr` takes no value; write it alone")),
            _ => written(setting, errors)?,
        };
        Ok(Self { span, form })
    }

    /// The option, and the trait of the kinds that take it.
    fn names(&self) -> (&'static str, &'static str) {
        match self.form {
            Form::Varchar(_) => ("varchar", "TakesVarchar"),
            Form::Char(_) => ("char", "TakesChar"),
            Form::Numeric(..) => ("numeric", "TakesNumeric"),
            Form::Precision(_) => ("precision", "TakesPrecision"),
            Form::Cidr => ("cidr", "TakesCidr"),
            Form::Written(_) => ("sql_type", "TakesSqlType"),
        }
    }

    /// An item that compiles only if the type leaves its limit open.
    pub fn proof(&self, ty: &Type) -> TokenStream {
        // Most models need none. Of a user's own type by such a name, the schema reports it.
        let is_plain = |token: TokenTree| match token {
            TokenTree::Ident(name) => {
                ["String", "Decimal", "Option", "Vec"].iter().any(|it| name == it)
            }
            token => matches!(token, TokenTree::Punct(_)),
        };
        if ty.to_token_stream().into_iter().all(is_plain) {
            return TokenStream::new();
        }
        let facts = of_type(ty, "__FACTS");
        let message = format!(
            "a domain and `CiText` take no `{}`; say it on the domain, or write a `check`",
            self.names().0
        );
        let assertion = assertion(self.span, &quote!(#facts.takes_limit()), &message);
        quote!(const _: () = { #assertion };)
    }

    /// A statement that compiles only if the term's type can take the limit.
    pub fn check(&self, term: &Ident) -> TokenStream {
        let (function, term) =
            (Ident::new(self.names().1, located(self.span)), crate::expr::at(term, self.span));
        quote_spanned!(located(self.span)=> __c::op::#function::require(&#term);)
    }
}

fn length(setting: &Setting, example: &str, errors: &Errors) -> Checked<u32> {
    let length: LitInt = setting.parsed(example, errors)?;
    length.base10_parse().ok().filter(|it| (1..=LONGEST_VARCHAR).contains(it)).ok_or_else(|| {
        let option = &setting.name;
        errors.over(length, format!("a `{option}` holds from 1 to {LONGEST_VARCHAR} characters"))
    })
}

fn numeric(setting: &Setting, errors: &Errors) -> Checked<Form> {
    let number = |item: &Vec<TokenTree>| {
        syn::parse2::<LitInt>(item.iter().cloned().collect()).ok()?.base10_parse().ok()
    };
    let numbers: Option<Vec<u16>> = setting.list("9, 2", errors)?.iter().map(number).collect();
    match numbers.as_deref() {
        Some(&[precision @ 1..=MOST_DIGITS]) => Ok(Form::Numeric(precision, 0)),
        Some(&[precision @ 1..=MOST_DIGITS, scale]) if scale <= precision => Ok(Form::Numeric(precision, scale)),
        _ => Err(errors.at(
            setting.span(),
            format!("`numeric(p, s)` takes p digits in all, from 1 to {MOST_DIGITS}, of which s follow the point, as in `numeric(9, 2)`"),
        )),
    }
}

fn precision(setting: &Setting, errors: &Errors) -> Checked<Form> {
    let digits: LitInt = setting.parsed("3", errors)?;
    match digits.base10_parse() {
        Ok(digits @ 0..=MOST_DECIMALS_OF_A_SECOND) => Ok(Form::Precision(digits)),
        _ => Err(errors.over(
            digits,
            format!("a time keeps from 0 to {MOST_DECIMALS_OF_A_SECOND} decimals of a second; for a `Decimal`, write `numeric(9, 2)`"),
        )),
    }
}

fn written(setting: &Setting, errors: &Errors) -> Checked<Form> {
    let literal: LitStr = setting.parsed("\"tsvector\"", errors)?;
    let sql = literal.value().trim().to_owned();
    let is_serial = matches!(
        sql.to_ascii_lowercase().as_str(),
        "smallserial" | "serial" | "bigserial" | "serial2" | "serial4" | "serial8"
    );
    match after_type(&sql) {
        _ if is_serial => Err(errors.over(literal, "this is not a type; write `#[column(serial)]` on an integer field")),
        Some("") => Ok(Form::Written(sql)),
        _ => Err(errors.over(
            literal,
            "`sql_type` takes a type and nothing else, as in `\"tsvector\"`, `\"vector(3)\"` or `\"app.ltree[]\"`",
        )),
    }
}

/// What follows the type that the text starts with. The text goes into statements as it is, so
/// this is all that keeps anything else out of them.
fn after_type(sql: &str) -> Option<&str> {
    let mut rest = after_name(sql)?;
    if let Some(name) = rest.strip_prefix('.') {
        rest = after_name(name)?;
    }
    loop {
        if let Some(inside) = rest.strip_prefix('(') {
            let (modifiers, after) = inside.split_once(')')?;
            let is_plain = |modifier: &str| {
                let modifier = modifier.trim_matches(' ');
                let modifier = modifier.strip_prefix('-').unwrap_or(modifier);
                !modifier.is_empty() && modifier.chars().all(is_in_word)
            };
            rest = modifiers.split(',').all(is_plain).then_some(after)?;
        } else if let Some(word) = rest.strip_prefix(' ') {
            rest = word.trim_start_matches(is_in_word);
            let word = &word[..word.len() - rest.len()];
            LATER_WORDS.iter().find(|known| known.eq_ignore_ascii_case(word))?;
        } else {
            return Some(rest.trim_start_matches("[]"));
        }
    }
}

fn after_name(sql: &str) -> Option<&str> {
    let Some(quoted) = sql.strip_prefix('"') else {
        let starts_well = sql.starts_with(|c: char| is_in_word(c) && !c.is_ascii_digit());
        return starts_well.then(|| sql.trim_start_matches(is_in_word));
    };
    let (name, rest) = quoted.split_once('"')?;
    match rest.starts_with('"') {
        _ if name.contains(char::is_control) => None,
        // A doubled quote.
        true => after_name(rest),
        false => Some(rest),
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl ToTokens for Limit {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let limit = match &self.form {
            Form::Varchar(Some(most)) => quote!(Varchar(#most)),
            Form::Varchar(None) => quote!(AnyVarchar),
            Form::Char(length) => quote!(Char(#length)),
            Form::Numeric(precision, scale) => {
                quote!(Numeric { precision: #precision, scale: #scale })
            }
            Form::Precision(digits) => quote!(Precision(#digits)),
            Form::Cidr => quote!(Cidr),
            Form::Written(sql) => quote!(Written(#sql)),
        };
        tokens.extend(quote!(__c::Limit::#limit));
    }
}

#[cfg(test)]
mod tests {
    use super::after_type;

    #[test]
    fn only_a_type_is_taken_for_one() {
        let types = [
            "tsvector",
            "numeric(5,-2)",
            "public.geometry(Point, 4326)[]",
            "time(3) with time zone",
            "interval day to second(3)",
            r#""a b"."c""; --""#,
        ];
        assert_eq!(types.map(after_type), [Some(""); 6]);
        let others = [
            "",
            "text; --",
            "text not null",
            "a(1--)",
            "a(--1)",
            "a('b')",
            "\"a",
            "1a",
            "a, b text",
        ];
        assert!(others.iter().all(|sql| after_type(sql) != Some("")));
    }
}
