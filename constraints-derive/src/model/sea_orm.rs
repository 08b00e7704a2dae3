//! `#[model(sea_orm)]`: restates what a SeaORM entity says of its names and its key in this
//! derive's own attributes.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Expr, Field, Meta, Token, Type, parse_quote_spanned};

use crate::errors::Errors;

/// Options that say where a column's value comes from.
const FILLS: [&str; 5] = ["identity", "serial", "default", "server_default", "generated"];

pub enum Entity {
    Row(Box<DeriveInput>),
    /// The copy of the struct that `#[sea_orm::model]` makes, with the same derives, to hold relations.
    WithRelations,
}

/// `None` unless the struct opts in.
pub fn entity(input: &DeriveInput, errors: &Errors) -> Option<Entity> {
    if !mentions(&input.attrs, "model", &["sea_orm"]) {
        return None;
    }
    if input.ident == "ModelEx" {
        return Some(Entity::WithRelations);
    }
    let mut row = input.clone();
    for (name, span, value) in options(&input.attrs) {
        let is_given = |option| mentions(&input.attrs, "model", &[option]);
        match (name.as_str(), value) {
            ("table_name", Some(table)) if !is_given("table") => {
                row.attrs.push(parse_quote_spanned!(span=> #[model(table = #table)]));
            }
            ("schema_name", Some(schema)) if !is_given("schema") => {
                row.attrs.push(parse_quote_spanned!(span=> #[model(schema = #schema)]));
            }
            ("rename_all", _) => {
                errors.at(span, "this is not read; give each column its `column_name = \"..\"`");
            }
            _ => {}
        }
    }
    if let Data::Struct(data) = &mut row.data {
        let is_key = |field: &&Field| options(&field.attrs).any(|it| it.0 == "primary_key");
        let has_one_key = data.fields.iter().filter(is_key).count() == 1;
        data.fields.iter_mut().for_each(|field| restate(field, has_one_key));
    }
    Some(Entity::Row(Box::new(row)))
}

fn restate(field: &mut Field, has_one_key: bool) {
    let own = field.attrs.clone();
    let is_given = |options: &[&str]| mentions(&own, "column", options);
    let is_numbered = has_one_key
        && is_integer(&field.ty)
        && !is_given(&FILLS)
        && !options(&own).any(|(name, _, value)| name == "auto_increment" && is_false(value));
    for (name, span, value) in options(&own) {
        let attribute = match (name.as_str(), value) {
            ("primary_key", _) if is_given(&["primary_key"]) => continue,
            ("primary_key", _) if is_numbered => {
                parse_quote_spanned!(span=> #[column(primary_key, identity)])
            }
            ("primary_key", _) => parse_quote_spanned!(span=> #[column(primary_key)]),
            ("column_name", Some(column)) if !is_given(&["name"]) => {
                parse_quote_spanned!(span=> #[column(name = #column)])
            }
            ("ignore", _) if !is_given(&["skip"]) => parse_quote_spanned!(span=> #[column(skip)]),
            _ => continue,
        };
        field.attrs.push(attribute);
    }
}

/// Each option of the `#[sea_orm(..)]` attributes, with its value. SeaORM reports what is malformed.
fn options(attrs: &[Attribute]) -> impl Iterator<Item = (String, Span, Option<Expr>)> {
    let lists = attrs.iter().filter(|attr| attr.path().is_ident("sea_orm")).filter_map(|attr| {
        attr.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok()
    });
    lists.flatten().filter_map(|option| {
        let value = option.require_name_value().ok().map(|it| it.value.clone());
        Some((option.path().get_ident()?.to_string(), option.span(), value))
    })
}

/// Whether one of the attributes of this name has one of these options.
fn mentions(attrs: &[Attribute], attribute: &str, options: &[&str]) -> bool {
    let starts_option = |tokens: TokenStream| {
        let mut is_first = true;
        tokens.into_iter().any(|token| {
            let is_comma = matches!(&token, TokenTree::Punct(it) if it.as_char() == ',');
            std::mem::replace(&mut is_first, is_comma)
                && matches!(token, TokenTree::Ident(it) if options.iter().any(|option| it == option))
        })
    };
    let lists = attrs.iter().filter_map(|attr| attr.meta.require_list().ok());
    lists.filter(|list| list.path.is_ident(attribute)).any(|it| starts_option(it.tokens.clone()))
}

fn is_integer(ty: &Type) -> bool {
    matches!(ty, Type::Path(it) if ["i16", "i32", "i64"].iter().any(|name| it.path.is_ident(name)))
}

fn is_false(value: Option<Expr>) -> bool {
    matches!(value, Some(Expr::Lit(it)) if matches!(&it.lit, syn::Lit::Bool(it) if !it.value))
}
