//! Whether a user could write a design, and the stored rows meet it.

use std::collections::HashSet;

use constraints_core::catalog::{ColumnType, Definition};
use constraints_core::dialect::postgres::ddl::GuardNames;
use constraints_core::diff::sequence;

use super::design::{Design, Field, Id, Kind, Model, Rule, Source};

fn is_integer(ty: ColumnType) -> bool {
    ty.base.is_integer()
}

fn is_named(field: &Field) -> bool {
    field.ty.base.qualified_name().is_some()
}

fn names_are_free(design: &Design) -> bool {
    let catalog = design.catalog(design);
    let mut relations = HashSet::new();
    catalog.views.iter().all(|view| relations.insert(view.name.name.clone()))
        && catalog.types.iter().all(|ty| relations.insert(ty.name.name.clone()))
        && catalog.tables.iter().all(|table| {
            let (mut columns, mut rules) = (HashSet::new(), HashSet::new());
            relations.insert(table.name.name.clone())
                && table.indexes.iter().all(|index| relations.insert(index.name.clone()))
                && table
                    .columns
                    .iter()
                    .filter_map(sequence)
                    .all(|name| relations.insert(name.to_owned()))
                && table.columns.iter().all(|column| columns.insert(&column.name))
                && table.constraints.iter().all(|rule| {
                    let free = match &rule.definition {
                        Definition::Guard(_) => relations
                            .insert(GuardNames::new(&table.name, &rule.name).function.sql()),
                        index if index.has_index() => relations.insert(rule.name.clone()),
                        _ => true,
                    };
                    free && rules.insert(&rule.name)
                })
        })
}

/// Whether the stored rows have their own numbers in this field, once the migration has added it.
fn is_numbered(model: &Model, old: Option<&Model>, id: Id) -> bool {
    match model.field(id).map(|field| field.source) {
        Some(Source::Generated(source, _)) => is_numbered(model, old, source),
        _ => old.is_none_or(|old| old.field(id).is_some()),
    }
}

fn field_is_sound(design: &Design, model: &Model, old: Option<&Model>, field: &Field) -> bool {
    let before = old.and_then(|old| old.field(field.id));
    // A name that is dropped and taken in one migration is a change to one column, not two.
    let usurps = old.is_some_and(|old| {
        old.fields.iter().any(|it| it.name == field.name && model.field(it.id).is_none())
    });
    let is_generated = |field: &Field| matches!(field.source, Source::Generated(..));
    let is_scalar = !field.ty.array && !design.is_enum(field.ty);
    let is_partition_key = !model.parts.is_empty() && field.id == model.fields[0].id;
    let is_unchanged =
        before.is_none_or(|it| (it.ty, it.is_collated) == (field.ty, field.is_collated));
    let takes_null = field.nullable && !design.any_domain(field.ty, |not_null, _| not_null);
    !usurps
        && !(is_partition_key && (is_named(field) || !is_unchanged))
        && match field.source {
            Source::Writer => takes_null || old.is_none() || before.is_some(),
            Source::Default(_) => true,
            Source::Function => design.function.is_some() && is_scalar,
            Source::Identity | Source::IdentityAlways | Source::Serial => {
                is_integer(field.ty) && !field.nullable
            }
            Source::Generated(source, _) => {
                field.id != model.fields[0].id
                    && is_scalar
                    && model.field(source).is_some_and(|it| !is_generated(it))
                    && (is_numbered(model, old, source) || (takes_null && before.is_none()))
            }
        }
}

fn rule_is_sound(design: &Design, before: &Design, model: &Model, rule: &Rule) -> bool {
    let old = before.model(model.id);
    let fields: Vec<&Field> = rule.fields.iter().map(|id| model.field(*id).unwrap()).collect();
    let numbered = is_numbered(model, old, rule.fields[0]);
    let same_fields = |other: &Rule, ids: &[Id]| {
        other.fields.len() == ids.len() && ids.iter().all(|id| other.fields.contains(id))
    };
    // A new field has no value, unless its domain has one for every row.
    let is_null = |field: &Field| {
        field.source == Source::Writer && !design.any_domain(field.ty, |_, it| it.is_some())
    };
    let is_partitioned = !model.parts.is_empty();
    let holds_partition_key = !is_partitioned || rule.fields.contains(&model.fields[0].id);
    match &rule.kind {
        Kind::PrimaryKey | Kind::Unique if !holds_partition_key => false,
        Kind::Unique if is_partitioned && rule.variant == 4 => false,
        Kind::PrimaryKey => {
            let rivals = model.rules.iter().filter(|it| {
                it.kind == Kind::PrimaryKey || (it.is_plain_key() && it.fields == rule.fields)
            });
            numbered && fields.iter().all(|field| !field.nullable) && rivals.count() == 1
        }
        Kind::Unique => numbered || (is_null(fields[0]) && rule.variant != 2),
        Kind::Exclude => {
            let has_gist = |it: &&Field| !is_named(it) && !it.ty.base.is_citext();
            numbered && !is_partitioned && fields[1..].iter().all(has_gist)
        }
        Kind::ForeignKey(target, ids) => {
            let (parent, old_parent) = (design.model(*target).unwrap(), before.model(*target));
            let comparable = |(field, id): (&&Field, &Id)| {
                let other = parent.field(*id).unwrap().ty;
                (field.ty.base == other.base || (is_integer(field.ty) && is_integer(other)))
                    && (is_numbered(model, old, field.id) || (is_null(field) && rule.variant != 8))
                    && !field.ty.array
                    && !other.array
                    && (!design.is_enum(other) || design.element(other) == other)
                    && is_numbered(parent, old_parent, *id)
            };
            let is_unlogged = |it: &Model| it.unlogged && it.parts.is_empty();
            fields.len() == ids.len()
                && (is_unlogged(model) || !is_unlogged(parent))
                && fields.iter().zip(ids).all(comparable)
                && parent.rules.iter().any(|key| key.is_plain_key() && same_fields(key, ids))
                && (old.is_none() || old_parent.is_some())
        }
        _ => true,
    }
}

pub fn is_sound(design: &Design, before: &Design) -> bool {
    let model_is_sound = |model: &Model| {
        let old = before.model(model.id);
        let usurps = before
            .models
            .iter()
            .any(|it| it.name.name == model.name.name && design.model(it.id).is_none());
        !usurps
            && old.is_none_or(|old| {
                old.name.schema == model.name.schema || old.name.name == model.name.name
            })
            && model.fields.iter().all(|field| field_is_sound(design, model, old, field))
    };
    design.models.iter().all(model_is_sound)
        && design
            .models
            .iter()
            .all(|model| model.rules.iter().all(|it| rule_is_sound(design, before, model, it)))
        && design.types_are_sound(before)
        && names_are_free(design)
}
