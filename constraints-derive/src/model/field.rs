//! A field and its `#[column(..)]`.

use super::group::Member;
use proc_macro2::{Span, TokenStream};
use syn::ext::IdentExt;
use syn::{Attribute, Expr, Ident, LitStr, Type};

use crate::attribute::{self, Setting, Value, Vocabulary};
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
        "serial",
        "default",
        "server_default",
        "generated",
        "version",
        "index",
        "collation",
        "comment",
        "label",
        "skip",
        "flatten",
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
        (&["auto_increment", "autoincrement"], "write `identity`"),
        (&["bigserial", "smallserial"], "write `serial`; the field's type gives the width"),
        (&["pk", "primary", "id", "key"], "write `primary_key`"),
        (&["db_default", "auto_now_add"], "write `server_default = now()`"),
        (
            &["unique", "check", "foreign_key", "references", "frozen"],
            "rules go in `#[constraint(..)]`",
        ),
        (&["ignore", "transient"], "write `skip`"),
        (&["verbose_name", "title"], "write `label = \"..\"`"),
        (&["embed", "embedded"], "write `flatten`"),
        (&["collate", "db_collation"], "write `collation = \"C\"`"),
        (&["db_index", "indexed"], "write `index`"),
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
    pub index: Option<Span>,
    pub collation: Option<LitStr>,
    pub comment: Option<Expr>,
    pub label: Option<Expr>,
    /// Its index in the model's declaration, as a constant expression.
    pub position: TokenStream,
    /// If it is no field of this struct, but one of a flattened group that a rule names.
    pub member: Option<&'i Member>,
}

pub enum Fill {
    Identity(Numbering),
    Default(Tree),
    ServerDefault(Tree),
    Generated(Tree),
}

pub enum Numbering {
    ByDefault,
    Always,
    Serial(Option<LitStr>),
}

impl<'i> Field<'i> {
    pub fn new(ident: &'i Ident, ty: &'i Type) -> Self {
        let name = ident.unraw().to_string();
        Self {
            ident,
            ty,
            column: LitStr::new(&name, ident.span()),
            name,
            renamed_from: None,
            primary_key: None,
            version: None,
            limit: None,
            fill: None,
            fill_span: None,
            generated_of_old: None,
            index: None,
            collation: None,
            comment: None,
            label: None,
            position: TokenStream::new(),
            member: None,
        }
    }

    pub fn of_member(member: &'i Member) -> Self {
        Self {
            name: member.dotted.clone(),
            member: Some(member),
            ..Self::new(&member.ident, &member.ty)
        }
    }

    pub fn parse(
        ident: &'i Ident,
        source: &'i syn::Field,
        settings: &[Setting],
        names: &[String],
        errors: &Errors,
    ) -> Self {
        let mut field = Self::new(ident, &source.ty);
        for setting in settings {
            // A mistake has been reported, and the field does without the option.
            _ = field.set(setting, &source.attrs, names, errors);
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

    fn set(
        &mut self,
        setting: &Setting,
        attributes: &[Attribute],
        names: &[String],
        errors: &Errors,
    ) -> Checked<()> {
        let span = setting.span();
        match setting.name.to_string().as_str() {
            "name" => self.column = setting.sql_name(errors)?,
            "renamed_from" => self.renamed_from = Some(setting.sql_name(errors)?),
            "primary_key" => self.primary_key = setting.flag(errors)?.then_some(span),
            "index" if matches!(setting.value, Value::List(_)) => {
                return Err(errors.at(span, "`index` on a field takes no options; for those, write `#[model(index(..))]` on the struct"));
            }
            "index" => self.index = setting.flag(errors)?.then_some(span),
            "collation" => self.collation = Some(setting.sql_name(errors)?),
            "label" => self.label = Some(setting.text(errors)?),
            "comment" => self.comment = Some(setting.comment(attributes, errors)?),
            "version" => self.version = setting.flag(errors)?.then_some(span),
            option if Limit::OPTIONS.contains(&option) => {
                self.limit = Some(Limit::parse(setting, self.limit.as_ref(), errors)?)
            }
            option @ ("identity" | "serial" | "default" | "server_default" | "generated") => {
                if self.fill_span.replace(span).is_some() {
                    return Err(errors.at(span, "a column takes one of `identity`, `serial`, `default`, `server_default` and `generated`"));
                }
                let value = |row, example| {
                    Scope::new(names, row, errors).value(setting.assigned(example, errors)?)
                };
                self.fill = match option {
                    "identity" | "serial" => numbering(setting, errors)?.map(Fill::Identity),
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

fn numbering(setting: &Setting, errors: &Errors) -> Checked<Option<Numbering>> {
    let is_serial = setting.name == "serial";
    match &setting.value {
        Value::Assigned(tokens) if syn::parse2::<syn::LitBool>(tokens.clone()).is_err() => {
            match tokens.to_string().as_str() {
                _ if is_serial => Ok(Some(Numbering::Serial(Some(setting.sql_name(errors)?)))),
                "always" => Ok(Some(Numbering::Always)),
                "by_default" => Ok(Some(Numbering::ByDefault)),
                _ => Err(errors.over(tokens, "write `identity` alone, or `identity = always`")),
            }
        }
        _ if is_serial => Ok(setting.flag(errors)?.then_some(Numbering::Serial(None))),
        _ => Ok(setting.flag(errors)?.then_some(Numbering::ByDefault)),
    }
}

/// The indices of these fields in the model's declaration, as a slice.
pub fn positions(fields: &[Field<'_>], which: &[usize]) -> TokenStream {
    let positions = which.iter().map(|field| &fields[*field].position);
    quote::quote!(&[#(#positions),*])
}
