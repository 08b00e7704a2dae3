//! A field and its `#[column(..)]`.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::{Ident, LitStr, Type};

use crate::attribute::{self, Setting, Vocabulary};
use crate::errors::{Checked, Errors};
use crate::expr::{Names, Row, Scope, Tree};
use crate::limit::Limit;

/// Every table has these already.
const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

const VOCABULARY: Vocabulary = Vocabulary {
    place: "column",
    known: &[
        "primary_key",
        "identity",
        "default",
        "server_default",
        "generated",
        "version",
        "name",
        "varchar",
        "char",
        "numeric",
        "precision",
        "cidr",
        "sql_type",
        "renamed_from",
    ],
    foreign: &[
        (&["rename", "db_column", "column_name"], "write `name = \"..\"`"),
        (&["max_length", "length"], "write `varchar = 255`"),
        (&["max_digits", "decimal_places", "decimal"], "write `numeric(9, 2)`"),
        (
            &["null", "nullable", "not_null", "blank", "optional"],
            "a column takes NULL exactly when its field is an `Option`",
        ),
        (&["auto_increment", "serial", "autoincrement"], "write `identity`"),
        (&["pk", "primary", "id", "key"], "write `primary_key`"),
        (&["db_default", "auto_now_add"], "write `server_default = now()`"),
        (
            &["unique", "check", "foreign_key", "references", "frozen"],
            "rules go in `#[constraint(..)]`",
        ),
        (
            &["skip", "ignore", "flatten"],
            "every field of a model is a column; keep other data in a struct around it",
        ),
        (&["index", "db_index"], "add a plain index to the schema with `RawSql`"),
    ],
};

pub struct Field<'i> {
    pub ident: &'i Ident,
    pub ty: &'i Type,
    /// Without `r#`.
    pub name: String,
    pub column: LitStr,
    pub renamed_from: Option<LitStr>,
    pub primary_key: Option<Span>,
    pub version: Option<Span>,
    pub limit: Option<Limit>,
    pub fill: Option<Fill>,
    /// Where the option that gave `fill` stands.
    pub fill_span: Option<Span>,
    /// The generated expression once more, over the row that an update replaces.
    pub generated_of_old: Option<Tree>,
}

pub enum Fill {
    Identity,
    Default(Tree),
    ServerDefault(Tree),
    Generated(Tree),
}

impl<'i> Field<'i> {
    pub fn parse(
        ident: &'i Ident,
        source: &'i syn::Field,
        names: &[String],
        errors: &Errors,
    ) -> Self {
        attribute::misplaced(
            &source.attrs,
            "model",
            "it goes on the struct, and a field takes `#[column(..)]`",
            errors,
        );
        let name = ident.unraw().to_string();
        let mut field = Self {
            ident,
            ty: &source.ty,
            column: LitStr::new(&name, ident.span()),
            name,
            renamed_from: None,
            primary_key: None,
            version: None,
            limit: None,
            fill: None,
            fill_span: None,
            generated_of_old: None,
        };
        for setting in
            attribute::all_settings(&source.attrs, "column", "#[column(primary_key)]", errors)
        {
            // A mistake has been reported, and the field does without the option.
            _ = field.set(&setting, names, errors);
        }
        let (column, advice) = (field.column.value(), "write `#[column(name = \"..\")]`");
        if SYSTEM_COLUMNS.contains(&column.as_str()) {
            errors.over(
                &field.column,
                format!("every table of PostgreSQL has a column `{column}` already; {advice}"),
            );
        }
        _ = attribute::check_name(&column, field.column.span(), advice, errors);
        if let Some(span) = field.version
            && (field.primary_key.is_some() || !matches!(field.fill, None | Some(Fill::Default(_))))
        {
            errors.at(span, "a `version` changes with every update, so it cannot be a key or be filled by the server");
            field.version = None;
        }
        field
    }

    fn set(&mut self, setting: &Setting, names: &[String], errors: &Errors) -> Checked<()> {
        let span = setting.span();
        match setting.name.to_string().as_str() {
            "name" => self.column = setting.sql_name(errors)?,
            "renamed_from" => self.renamed_from = Some(setting.sql_name(errors)?),
            "primary_key" => self.primary_key = setting.flag(errors)?.then_some(span),
            "version" => self.version = setting.flag(errors)?.then_some(span),
            option if Limit::OPTIONS.contains(&option) => {
                self.limit = Some(Limit::parse(setting, self.limit.as_ref(), errors)?)
            }
            option @ ("identity" | "default" | "server_default" | "generated") => {
                if self.fill_span.replace(span).is_some() {
                    return Err(errors.at(span, "a column takes one of `identity`, `default`, `server_default` and `generated`"));
                }
                let value = |row, example| {
                    Scope::new(names, row, errors).value(setting.assigned(example, errors)?)
                };
                self.fill = match option {
                    "identity" => setting.flag(errors)?.then_some(Fill::Identity),
                    "default" => Some(Fill::Default(value(Names::Nothing, "0")?)),
                    "server_default" => Some(Fill::ServerDefault(value(Names::Nothing, "now()")?)),
                    _ => {
                        let tree = value(Names::Fields(Row::Only), "price * quantity")?;
                        self.generated_of_old = Some(value(Names::Fields(Row::Old), "")?);
                        Some(Fill::Generated(tree))
                    }
                };
            }
            _ => return Err(VOCABULARY.unknown(&setting.name, errors)),
        }
        Ok(())
    }
}
