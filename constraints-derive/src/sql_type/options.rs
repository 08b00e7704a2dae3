//! `#[sql_type(..)]` and `#[column(..)]` on a type.

use heck::{
    ToKebabCase, ToLowerCamelCase, ToShoutyKebabCase, ToShoutySnakeCase, ToSnakeCase,
    ToUpperCamelCase,
};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, LitStr, Path};

use crate::attribute::{self, Setting, Value, Vocabulary};
use crate::errors::{Checked, Errors, suggest};
use crate::expr::{Names, Scope, Tree};
use crate::limit::Limit;
use crate::tokens::optional;

type Renaming = fn(&str) -> String;

const CASES: [(&str, Renaming); 8] = [
    ("snake_case", str::to_snake_case),
    ("SCREAMING_SNAKE_CASE", str::to_shouty_snake_case),
    ("kebab-case", str::to_kebab_case),
    ("SCREAMING-KEBAB-CASE", str::to_shouty_kebab_case),
    ("camelCase", str::to_lower_camel_case),
    ("PascalCase", str::to_upper_camel_case),
    ("lowercase", str::to_lowercase),
    ("UPPERCASE", str::to_uppercase),
];

/// The server looks for a type among its own before it looks in any schema of the search path.
const BUILT_IN_TYPES: [&str; 42] = [
    "bit",
    "bool",
    "box",
    "bpchar",
    "bytea",
    "char",
    "cid",
    "cidr",
    "circle",
    "date",
    "daterange",
    "float4",
    "float8",
    "inet",
    "int2",
    "int4",
    "int8",
    "interval",
    "json",
    "jsonb",
    "line",
    "lseg",
    "macaddr",
    "money",
    "name",
    "numeric",
    "oid",
    "path",
    "point",
    "polygon",
    "record",
    "text",
    "tid",
    "time",
    "timestamp",
    "timestamptz",
    "trigger",
    "unknown",
    "uuid",
    "varchar",
    "void",
    "xml",
];

const ON_TYPE: Vocabulary = Vocabulary {
    place: "sql_type",
    known: &[
        "rename_all",
        "native",
        "domain",
        "schema",
        "renamed_from",
        "not_null",
        "default",
        "collation",
        "sqlx",
        "crate",
    ],
    foreign: &[
        (&["rename", "name"], "a variant takes `#[sql_type(rename = \"..\")]`"),
        (&["type_name"], "write `native = \"..\"` on an enum, or `domain = \"..\"` on a newtype"),
        (&["transparent"], "a newtype is always stored as what it wraps"),
    ],
};
const COLUMN: Vocabulary = Vocabulary { place: "column", known: Limit::OPTIONS, foreign: &[] };

#[derive(Default)]
pub struct Options {
    renaming: Option<Renaming>,
    pub krate: Option<Path>,
    pub limit: Option<Limit>,
    /// Of a native enum or a domain.
    pub name: Option<LitStr>,
    schema: Option<LitStr>,
    renamed_from: Option<LitStr>,
    pub not_null: bool,
    pub default: Option<Tree>,
    pub collation: Option<LitStr>,
    pub sqlx: Option<Span>,
}

impl Options {
    pub fn parse(input: &DeriveInput, errors: &Errors) -> Self {
        let mut options = Self::default();
        let example = "#[sql_type(rename_all = \"kebab-case\")]";
        let settings = attribute::all_settings(&input.attrs, "sql_type", example, errors);
        let is_named = settings.iter().any(|it| it.name == "native" || it.name == "domain");
        for setting in &settings {
            // A mistake has been reported, and the type does without the option.
            _ = options.set(setting, input, is_named, errors);
        }
        for setting in
            attribute::all_settings(&input.attrs, "column", "#[column(varchar = 255)]", errors)
        {
            match Limit::OPTIONS.iter().any(|known| setting.name == known) {
                true => _ = options.set(&setting, input, is_named, errors),
                false => _ = COLUMN.unknown(&setting.name, errors),
            }
        }
        match (&options.name, &options.schema) {
            (Some(name), None) if BUILT_IN_TYPES.contains(&name.value().as_str()) => {
                errors.over(name, format!("PostgreSQL has a type `{}` already, and columns would get that one; choose another name, or add `schema = \"public\"`", name.value()));
            }
            (_, Some(schema)) if schema.value().starts_with("pg_") => {
                errors.over(schema, "PostgreSQL keeps schemas that start with `pg_` for itself; choose another name");
            }
            _ => {}
        }
        options
    }

    fn set(
        &mut self,
        setting: &Setting,
        input: &DeriveInput,
        is_named: bool,
        errors: &Errors,
    ) -> Checked<()> {
        let is_enum = matches!(input.data, Data::Enum(_));
        let refuse = |advice: &str| Err(errors.at(setting.span(), advice));
        match setting.name.to_string().as_str() {
            "rename_all" if !is_enum => return refuse("only an enum has variants to rename"),
            "native" if !is_enum => {
                return refuse("only an enum is `native`; for a newtype, write `domain = \"..\"`");
            }
            "domain" if is_enum => {
                return refuse("a domain is a newtype; for an enum, write `native = \"..\"`");
            }
            option @ ("schema" | "renamed_from") if !is_named => {
                let needed = if is_enum { "native" } else { "domain" };
                return refuse(&format!(
                    "`{option}` is for a type that the database has by name; add `{needed} = \"..\"`"
                ));
            }
            option @ ("not_null" | "default" | "collation") if is_enum || !is_named => {
                return refuse(&format!(
                    "only a domain takes `{option}`; write it on a newtype, beside `domain = \"..\"`"
                ));
            }
            "rename_all" => self.renaming = Some(case(setting, errors)?),
            "crate" => self.krate = Some(setting.parsed("some::path", errors)?),
            "native" | "domain" if matches!(setting.value, Value::None) => {
                let name = input.ident.unraw().to_string().to_snake_case();
                attribute::check_name(&name, setting.span(), "give it another", errors)?;
                self.name = Some(LitStr::new(&name, setting.span()));
            }
            "native" | "domain" => match setting.sql_name(errors)? {
                name if name.value().contains('.') => {
                    return Err(errors.over(name, "a type's name would keep the dot; give the schema apart, as in `schema = \"app\"`"));
                }
                name => self.name = Some(name),
            },
            "schema" => self.schema = Some(setting.sql_name(errors)?),
            "renamed_from" => self.renamed_from = Some(setting.sql_name(errors)?),
            "not_null" => self.not_null = setting.flag(errors)?,
            "default" => {
                let scope = Scope::new(&[], Names::Nothing, errors);
                self.default = Some(scope.value(setting.assigned("0", errors)?)?);
            }
            "collation" => self.collation = Some(setting.sql_name(errors)?),
            "sqlx" => self.sqlx = setting.flag(errors)?.then(|| setting.span()),
            option if Limit::OPTIONS.contains(&option) => {
                self.limit = Some(Limit::parse(setting, self.limit.as_ref(), errors)?);
            }
            _ => return Err(ON_TYPE.unknown(&setting.name, errors)),
        }
        Ok(())
    }

    /// What a variant of this name is stored as.
    pub fn stored(&self, variant: &str) -> String {
        self.renaming.unwrap_or(str::to_snake_case)(variant)
    }

    /// The item `NAME`, of a native enum or a domain.
    pub fn type_name(&self) -> Option<TokenStream> {
        let name = self.name.as_ref()?;
        let [schema, renamed_from] =
            [&self.schema, &self.renamed_from].map(|it| optional(it.as_ref()));
        Some(quote! {
            const NAME: __c::TypeName = __c::TypeName { schema: #schema, name: #name, renamed_from: #renamed_from };
        })
    }
}

fn case(setting: &Setting, errors: &Errors) -> Checked<Renaming> {
    let name: LitStr = setting.parsed("\"kebab-case\"", errors)?;
    let unknown = || {
        errors.over(
            &name,
            format!(
                "there is no such case; {}",
                suggest(&name.value(), CASES.map(|case| case.0), "cases")
            ),
        )
    };
    CASES.into_iter().find(|case| case.0 == name.value()).map(|case| case.1).ok_or_else(unknown)
}
