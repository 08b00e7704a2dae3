//! `#[model(..)]`.

use heck::ToSnakeCase;
use syn::ext::IdentExt;
use syn::{DeriveInput, Expr, LitStr, Path};

use super::Shape;
use crate::attribute::{self, Setting, Vocabulary};
use crate::errors::{Checked, Errors};

const VOCABULARY: Vocabulary = Vocabulary {
    place: "model",
    known: &[
        "table",
        "schema",
        "view",
        "index",
        "partition_by",
        "partition",
        "unlogged",
        "comment",
        "renamed_from",
        "crate",
    ],
    foreign: &[
        (&["db_table", "table_name", "name", "rename"], "write `table = \"..\"`"),
        (&["rename_all"], "name each column with `#[column(name = \"..\")]`"),
        (
            &["primary_key"],
            "write `#[constraint(primary_key(a, b))]`, or `#[column(primary_key)]` on each field of the key",
        ),
        (&["unique_together", "unique", "check", "constraints"], "rules go in `#[constraint(..)]`"),
        (&["indexes", "index_together"], "write `index(a, b)`, once for each index"),
    ],
};

#[derive(Default)]
pub struct Options {
    pub table: String,
    pub schema: Option<LitStr>,
    pub view: Option<Expr>,
    pub renamed_from: Option<LitStr>,
    pub unlogged: bool,
    pub comment: Option<Expr>,
    pub krate: Option<Path>,
    /// These name fields, so they are read once the fields are known.
    pub indexes: Vec<Setting>,
    pub partition_by: Option<Setting>,
    pub partitions: Vec<Setting>,
}

impl Options {
    pub fn parse(input: &DeriveInput, shape: Shape, errors: &Errors) -> Self {
        attribute::misplaced(&input.attrs, "column", "it goes on a field", errors);
        let (mut options, mut single) = (Self::default(), Vec::new());
        let ours = input.attrs.iter().filter(|attribute| attribute.path().is_ident("model"));
        for setting in
            ours.flat_map(|it| attribute::settings(it, "#[model(table = \"some_name\")]", errors).0)
        {
            match setting.name.to_string().as_str() {
                "index" => options.indexes.push(setting),
                name if shape == Shape::Group && name != "crate" => {
                    errors.at(setting.span(), format!("a group has no table, so it takes only `index(..)` and `crate`; put `{name}` on the model"));
                }
                "partition" => options.partitions.push(setting),
                "sea_orm" => _ = setting.flag(errors),
                _ => single.push(setting),
            }
        }
        let (mut table, mut unlogged) = (None, None);
        for setting in attribute::distinct(single, errors) {
            match setting.name.to_string().as_str() {
                "table" => table = Some(setting.sql_name(errors)),
                "schema" => options.schema = schema_name(&setting, errors).ok(),
                "renamed_from" => options.renamed_from = setting.sql_name(errors).ok(),
                "view" => options.view = setting.text(errors).ok(),
                "partition_by" => options.partition_by = Some(setting),
                "unlogged" => {
                    unlogged = setting.flag(errors).unwrap_or_default().then(|| setting.span())
                }
                "comment" => options.comment = setting.comment(&input.attrs, errors).ok(),
                "crate" => options.krate = setting.parsed("some::path", errors).ok(),
                _ => _ = VOCABULARY.unknown(&setting.name, errors),
            }
        }
        options.table = input.ident.unraw().to_string().to_snake_case();
        match table {
            Some(Ok(table)) if table.value().contains('.') && options.schema.is_none() => {
                errors.over(table, "a table's name would keep the dot; give the schema apart, as in `#[model(schema = \"a\", table = \"b\")]`");
            }
            Some(Ok(table)) => options.table = table.value(),
            None if shape == Shape::Model => {
                let advice = "write `#[model(table = \"..\")]`";
                _ = attribute::check_name(&options.table, input.ident.span(), advice, errors);
            }
            _ => {}
        }
        if options.view.is_some()
            && let Some(partition_by) = options.partition_by.take()
        {
            errors.at(partition_by.span(), "a view has no partitions; remove `partition_by`");
            options.partitions.clear();
        }
        match unlogged {
            Some(span) if options.view.is_some() => {
                _ = errors.at(span, "a view stores no rows; remove `unlogged`")
            }

            _ => options.unlogged = unlogged.is_some(),
        }
        options
    }
}

pub fn schema_name(setting: &Setting, errors: &Errors) -> Checked<LitStr> {
    let schema = setting.sql_name(errors)?;
    if schema.value().starts_with("pg_") {
        errors.over(
            &schema,
            "PostgreSQL keeps schemas that start with `pg_` for itself; choose another name",
        );
    }
    Ok(schema)
}
