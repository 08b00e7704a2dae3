//! `#[derive(Model)]`: reads the struct and checks it as a whole.

mod emit;
mod field;
mod walk;

use std::collections::HashSet;

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Expr, Fields, Ident, LitStr, Path};

pub use self::field::{Field, Fill};
use crate::attribute::{self, Vocabulary};
use crate::errors::{Checked, Errors};
use crate::rule::{self, Context, Index, Kind, Labels, Owner, Rule};

/// PostgreSQL's limit on a table's columns.
const MOST_FIELDS: usize = 1600;

const VOCABULARY: Vocabulary = Vocabulary {
    place: "model",
    known: &["table", "schema", "view", "partition_by", "renamed_from", "crate"],
    foreign: &[
        (&["db_table", "table_name", "name", "rename"], "write `table = \"..\"`"),
        (&["rename_all"], "name each column with `#[column(name = \"..\")]`"),
        (&["primary_key"], "write `#[column(primary_key)]` on each field of the key"),
        (&["unique_together", "unique", "check", "constraints"], "rules go in `#[constraint(..)]`"),
    ],
};

pub struct Model<'i> {
    pub ident: &'i Ident,
    pub options: Options,
    pub fields: Vec<Field<'i>>,
    pub rules: Vec<Rule>,
}

#[derive(Default)]
pub struct Options {
    pub table: String,
    pub schema: Option<LitStr>,
    pub view: Option<Expr>,
    pub partition_by: Option<Expr>,
    pub renamed_from: Option<LitStr>,
    pub krate: Option<Path>,
}

pub fn derive(input: &DeriveInput, errors: &Errors) -> TokenStream {
    let options = Options::parse(input, errors);
    match named_fields(input, errors) {
        Ok(fields) => Model::parse(input, &fields, options, errors).emit(),
        Err(_) => emit::stand_in(input, &options),
    }
}

fn named_fields<'i>(
    input: &'i DeriveInput,
    errors: &Errors,
) -> Checked<Vec<(&'i Ident, &'i syn::Field)>> {
    let refuse = |message: &str| Err(errors.at(input.ident.span(), message));
    match &input.data {
        _ if !input.generics.params.is_empty() => {
            Err(errors.over(&input.generics, "a model is one table with fixed column types, so it cannot be generic or borrow; use owned types such as `String`"))
        }
        Data::Struct(data) if data.fields.is_empty() => refuse("a model needs at least one field"),
        Data::Struct(data) if data.fields.len() > MOST_FIELDS => refuse(&format!("a table of PostgreSQL has at most {MOST_FIELDS} columns")),
        Data::Struct(data) if matches!(data.fields, Fields::Named(_)) => {
            Ok(data.fields.iter().filter_map(|field| Some((field.ident.as_ref()?, field))).collect())
        }
        Data::Struct(_) => refuse("a model's fields need names, which its columns take; for a column's type, write `#[derive(SqlType)]`"),
        _ => refuse("a model is a struct; for an enum that a column holds, write `#[derive(SqlType)]`"),
    }
}

impl Options {
    fn parse(input: &DeriveInput, errors: &Errors) -> Self {
        attribute::misplaced(&input.attrs, "column", "it goes on a field", errors);
        let (mut options, mut table) = (Self::default(), None);
        for setting in attribute::all_settings(
            &input.attrs,
            "model",
            "#[model(table = \"some_name\")]",
            errors,
        ) {
            match setting.name.to_string().as_str() {
                "table" => table = Some(setting.sql_name(errors)),
                "schema" => options.schema = setting.sql_name(errors).ok(),
                "renamed_from" => options.renamed_from = setting.sql_name(errors).ok(),
                "view" => options.view = setting.text(errors).ok(),
                "partition_by" => options.partition_by = setting.text(errors).ok(),
                "crate" => options.krate = setting.parsed("some::path", errors).ok(),
                _ => _ = VOCABULARY.unknown(&setting.name, errors),
            }
        }
        options.table = input.ident.unraw().to_string().to_snake_case();
        match table {
            Some(Ok(table)) if table.value().contains('.') => {
                errors.over(table, "a table's name would keep the dot; give the schema apart, as in `#[model(schema = \"a\", table = \"b\")]`");
            }
            Some(Ok(table)) => options.table = table.value(),
            Some(Err(_)) => {}
            None => {
                _ = attribute::check_name(
                    &options.table,
                    input.ident.span(),
                    "write `#[model(table = \"..\")]`",
                    errors,
                )
            }
        }
        if let Some(schema) =
            options.schema.as_ref().filter(|schema| schema.value().starts_with("pg_"))
        {
            errors.over(
                schema,
                "PostgreSQL keeps schemas that start with `pg_` for itself; choose another name",
            );
        }
        if let (Some(_), Some(partition_by)) = (&options.view, &options.partition_by) {
            errors.over(partition_by, "a view has no partitions; remove `partition_by`");
        }
        options
    }
}

impl<'i> Model<'i> {
    fn parse(
        input: &'i DeriveInput,
        fields: &[(&'i Ident, &'i syn::Field)],
        options: Options,
        errors: &Errors,
    ) -> Self {
        let names: Vec<String> = fields.iter().map(|(name, _)| name.unraw().to_string()).collect();
        let place = |owner| Context { errors, fields: &names, owner };
        let mut rules = rule::parse(&input.attrs, place(Owner::Struct));
        for (index, (_, field)) in fields.iter().enumerate() {
            rules.extend(rule::parse(&field.attrs, place(Owner::Field(index))));
        }
        let fields = fields
            .iter()
            .map(|(ident, field)| Field::parse(ident, field, &names, errors))
            .collect();
        let mut model = Self { ident: &input.ident, options, fields, rules };
        model.check_fields(errors);
        model.check_rules(errors);

        let key = model.primary_key();
        if let Some(span) = key.first().and_then(|field| model.fields[*field].primary_key) {
            model.rules.push(Rule {
                span,
                kind: Kind::Index(Index::primary_key(span, &key)),
                labels: Labels::default(),
            });
        }
        model
    }

    fn primary_key(&self) -> Vec<usize> {
        (0..self.fields.len()).filter(|field| self.fields[*field].primary_key.is_some()).collect()
    }

    fn check_fields(&mut self, errors: &Errors) {
        let (mut columns, mut has_version) = (HashSet::new(), false);
        let generated: Vec<bool> = self
            .fields
            .iter()
            .map(|field| matches!(field.fill, Some(Fill::Generated(_))))
            .collect();
        for field in &mut self.fields {
            if !columns.insert(field.column.value()) {
                errors.over(
                    &field.column,
                    format!(
                        "another field has the column `{}` already; give this one another name",
                        field.column.value()
                    ),
                );
            }
            if let Some(span) = field.version
                && std::mem::replace(&mut has_version, true)
            {
                errors.at(span, "a model has one `version` column; remove one");
            }
            if let Some(Fill::Generated(tree)) = &field.fill
                && let Some((_, span)) = tree.fields().find(|(read, _)| generated[*read])
            {
                errors.at(span, "PostgreSQL does not let a generated column read a generated column; repeat its expression here");
                field.fill = None;
            }
            if let (Some(_), Some(span)) = (&self.options.view, field.fill_span.or(field.version)) {
                errors.at(span, "a view's query gives all of its values; remove this");
            }
        }
    }

    fn check_rules(&self, errors: &Errors) {
        let (mut names, key) = (HashSet::new(), self.primary_key());
        for rule in &self.rules {
            if self.options.view.is_some() {
                errors.at(rule.span, "a view's rows are computed, so it has no rules; put the rule on a table that it reads");
            } else if let Some(name) =
                rule.labels.name.as_ref().filter(|name| !names.insert(name.value()))
            {
                errors.over(
                    name,
                    format!(
                        "another rule of this model is named `{}`; each needs a name of its own",
                        name.value()
                    ),
                );
            } else if let Kind::Index(index) = &rule.kind
                && index.repeats(&key)
            {
                errors.at(rule.span, "the primary key is unique already; remove this rule");
            } else if let Kind::ForeignKey(key) = &rule.kind {
                key.check_actions(&self.fields, errors);
            }
        }
    }
}
