//! `#[derive(Model)]` and `#[derive(Fields)]`: reads the struct and checks it as a whole.

mod emit;
mod emit_group;
mod field;
mod group;
mod layout;
mod options;
mod partition;
mod sea_orm;
mod walk;

use std::collections::HashSet;

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Fields, Ident};

pub use self::field::{Field, Fill, positions};
use self::group::{Group, Member};
use self::options::Options;
use self::partition::Partitioning;
use crate::attribute::{self, Setting};
use crate::errors::{Checked, Errors};
use crate::rule::{self, Context, Index, IndexKind, Kind, Labels, Owner, Rule};

/// PostgreSQL's limit on a table's columns.
const MOST_FIELDS: usize = 1600;

/// Which of the two derives is at work.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Model,
    Group,
}

pub struct Model<'i> {
    pub ident: &'i Ident,
    pub shape: Shape,
    pub options: Options,
    /// Its own columns, then the members of groups that its rules name.
    pub fields: Vec<Field<'i>>,
    pub groups: Vec<Group<'i>>,
    pub skipped: Vec<(&'i Ident, &'i syn::Type)>,
    pub rules: Vec<Rule>,
    pub indexes: Vec<Index>,
    pub partitioning: Option<Partitioning>,
}

pub fn derive(input: &DeriveInput, errors: &Errors) -> TokenStream {
    match sea_orm::entity(input, errors) {
        Some(sea_orm::Entity::WithRelations) => TokenStream::new(),
        Some(sea_orm::Entity::Row(row)) => expand(&row, Shape::Model, errors),
        None => expand(input, Shape::Model, errors),
    }
}

pub fn derive_group(input: &DeriveInput, errors: &Errors) -> TokenStream {
    expand(input, Shape::Group, errors)
}

fn expand(input: &DeriveInput, shape: Shape, errors: &Errors) -> TokenStream {
    let (input, members) = group::with_members_named(input);
    let options = Options::parse(&input, shape, errors);
    match (named_fields(&input, shape, errors), shape) {
        (Ok(fields), Shape::Model) => {
            Model::parse(&input, shape, &fields, &members, options, errors).emit()
        }
        (Ok(fields), Shape::Group) => {
            Model::parse(&input, shape, &fields, &members, options, errors).emit_group()
        }
        (Err(_), Shape::Model) => emit::stand_in(&input, &options),
        (Err(_), Shape::Group) => TokenStream::new(),
    }
}

fn named_fields<'i>(
    input: &'i DeriveInput,
    shape: Shape,
    errors: &Errors,
) -> Checked<Vec<(&'i Ident, &'i syn::Field)>> {
    let noun = if shape == Shape::Model { "a model" } else { "a group" };
    let refuse = |problem: &str| Err(errors.at(input.ident.span(), format!("{noun}{problem}")));
    match &input.data {
        _ if !input.generics.params.is_empty() => {
            let what =
                if shape == Shape::Model { "a model is one table with" } else { "a group has" };
            Err(errors.over(&input.generics, format!("{what} fixed column types, so it cannot be generic or borrow; use owned types such as `String`")))
        }
        Data::Struct(data) if data.fields.is_empty() => refuse(" needs at least one field"),
        Data::Struct(data) if data.fields.len() > MOST_FIELDS => Err(errors.at(
            input.ident.span(),
            format!("a table of PostgreSQL has at most {MOST_FIELDS} columns"),
        )),
        Data::Struct(data) if matches!(data.fields, Fields::Named(_)) => Ok(data
            .fields
            .iter()
            .filter_map(|field| Some((field.ident.as_ref()?, field)))
            .collect()),
        Data::Struct(_) => refuse(
            "'s fields need names, which its columns take; for a column's type, write `#[derive(SqlType)]`",
        ),
        _ => refuse(" is a struct; for an enum that a column holds, write `#[derive(SqlType)]`"),
    }
}

/// Whether the field is `skip` or `flatten`, which take no other options.
fn no_column(field: &syn::Field, settings: &[Setting], errors: &Errors) -> Option<String> {
    let own = settings.iter().find(|it| it.name == "skip" || it.name == "flatten")?;
    let advice = match own.name == "skip" {
        true => "a skipped field is no column",
        false => "a flattened field is no column, but its group's fields are",
    };
    if !matches!(own.value, attribute::Value::None) {
        errors.at(own.span(), format!("`{}` takes no value; write it alone", own.name));
    }
    for other in settings.iter().filter(|it| it.name != own.name) {
        errors.at(other.span(), format!("{advice}; remove `{}`", other.name));
    }
    attribute::misplaced(&field.attrs, "constraint", advice, errors);
    Some(own.name.to_string())
}

impl<'i> Model<'i> {
    fn parse(
        input: &'i DeriveInput,
        shape: Shape,
        fields: &[(&'i Ident, &'i syn::Field)],
        members: &'i [Member],
        options: Options,
        errors: &Errors,
    ) -> Self {
        let (mut columns, mut groups, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for &(ident, field) in fields {
            let advice = "it goes on the struct, and a field takes `#[column(..)]`";
            attribute::misplaced(&field.attrs, "model", advice, errors);
            let settings =
                attribute::all_settings(&field.attrs, "column", "#[column(primary_key)]", errors);
            match no_column(field, &settings, errors).as_deref() {
                None => columns.push((ident, field, settings)),
                Some("skip") => skipped.push((ident, &field.ty)),
                Some(_) => groups.push(Group {
                    ident,
                    ty: &field.ty,
                    number: groups.len(),
                    after: columns.len(),
                }),
            }
        }
        if columns.is_empty() && groups.is_empty() {
            errors.at(input.ident.span(), "every field is skipped, and a table needs a column");
        }
        let idents = columns.iter().map(|it| it.0).chain(members.iter().map(|it| &it.ident));
        let names: Vec<String> = idents.map(|name| name.unraw().to_string()).collect();
        let place = |owner| Context { errors, fields: &names, owner };
        let mut rules = rule::parse(&input.attrs, place(Owner::Struct));
        for (index, (_, field, _)) in columns.iter().enumerate() {
            rules.extend(rule::parse(&field.attrs, place(Owner::Field(index))));
        }
        let fields = columns
            .iter()
            .map(|(ident, field, settings)| Field::parse(ident, field, settings, &names, errors));
        let fields: Vec<Field<'i>> = fields.chain(members.iter().map(Field::of_member)).collect();

        let declared = options
            .indexes
            .iter()
            .filter_map(|it| Index::parse(IndexKind::Plain, it, place(Owner::Struct)).ok());
        let on_fields = (fields.iter().enumerate()).filter_map(|(at, field)| {
            Some(Index::on_fields(IndexKind::Plain, field.index?, &[at]))
        });
        let indexes = declared.chain(on_fields).collect();
        let partitioning = Partitioning::parse(&options, &fields, &names, errors).ok().flatten();
        let mut model = Self {
            ident: &input.ident,
            shape,
            options,
            fields,
            groups,
            skipped,
            rules,
            indexes,
            partitioning,
        };
        model.lay_out();
        model.check_fields(errors);
        model.settle_primary_key(errors);
        model.check_rules(errors);
        model
    }

    /// Its own columns.
    fn columns(&self) -> impl Iterator<Item = &Field<'i>> + Clone {
        self.fields.iter().filter(|field| field.member.is_none())
    }

    /// The fields of the primary key, in its order.
    fn primary_key(&self) -> Vec<usize> {
        self.rules
            .iter()
            .find_map(Rule::as_primary_key)
            .map_or_else(Vec::new, |key| rule::mentioned(key.parts()))
    }

    /// Makes one rule of the two ways to declare it.
    fn settle_primary_key(&mut self, errors: &Errors) {
        let mut is_declared = false;
        self.rules.retain(|rule| {
            let is_second =
                rule.as_primary_key().is_some() && std::mem::replace(&mut is_declared, true);
            if is_second {
                errors.at(
                    rule.span,
                    "a table has one primary key; for a composite one, write `primary_key(a, b)`",
                );
            }
            !is_second
        });
        let marked: Vec<usize> =
            (0..self.fields.len()).filter(|it| self.fields[*it].primary_key.is_some()).collect();
        match marked.first().and_then(|field| self.fields[*field].primary_key) {
            Some(span) if is_declared => {
                errors.at(
                    span,
                    "`#[constraint(primary_key(..))]` declares the key already; remove this",
                );
            }
            Some(span) => self.rules.push(Rule {
                span,
                kind: Kind::Index(Index::on_fields(IndexKind::PrimaryKey, span, &marked)),
                labels: Labels::default(),
            }),
            None => {
                let keys =
                    self.rules.iter().filter_map(Rule::as_primary_key).flat_map(Index::parts);
                for (index, span) in keys.flat_map(|key| key.fields()) {
                    self.fields[index].primary_key = Some(span);
                    if self.fields[index].version.take().is_some() {
                        errors.at(
                            span,
                            "a `version` changes with every update, so it cannot be a key",
                        );
                    }
                }
            }
        }
    }

    fn check_fields(&mut self, errors: &Errors) {
        let (mut columns, mut has_version) = (HashSet::new(), false);
        let generated: Vec<bool> = self
            .fields
            .iter()
            .map(|field| matches!(field.fill, Some(Fill::Generated(_))))
            .collect();
        for field in self.fields.iter_mut().filter(|field| field.member.is_none()) {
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
        let is_view = self.options.view.is_some();
        for rule in &self.rules {
            if is_view && rule.as_primary_key().is_none() {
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
                && rule.labels.name.is_none()
            {
                errors.at(rule.span, "the primary key is unique already; remove this rule, or give it a `name` to have both");
            } else if let Kind::ForeignKey(key) = &rule.kind {
                key.check_actions(&self.fields, errors);
            } else if self.shape == Shape::Group
                && matches!(&rule.kind, Kind::Frozen { fields, .. } if fields.is_empty())
            {
                errors.at(rule.span, "a group cannot freeze its model's whole row; list the fields, or put the rule on the model");
            }
        }
        for index in &self.indexes {
            if let Some(key) = index.parts().next().filter(|_| is_view) {
                errors.at(key.span, "a view stores no rows, so it has no index; put the index on a table that it reads");
            } else if let Some(name) =
                index.name.as_ref().filter(|name| !names.insert(name.value()))
            {
                errors.over(name, format!("a rule or another index of this model is named `{}`; each needs a name of its own", name.value()));
            }
        }
    }
}
