//! Random edits to a design, of which those are kept that a user could make and stored rows meet.

use std::collections::HashSet;

use constraints_core::catalog::{BaseType, ColumnType, Definition, Limit, QualifiedName};
use constraints_core::dialect::postgres::ddl::GuardNames;
use fastrand::Rng;

use super::design::{Design, Field, Id, Kind, Model, Report, Rule, Source};

// There are few names, so that one is often wanted while another part still holds it.
const RELATIONS: [&str; 7] = ["t", "u", "order", "we\"ird", "É", "x_key", "t_a_key"];
const COLUMNS: [&str; 8] = ["a", "b", "c", "end", "C", "text", "it's", "t"];
const RULES: [&str; 3] = ["x_key", "y", "t_a_key"];

fn any_type(rng: &mut Rng) -> ColumnType {
    let numeric = |precision| Some(Limit::Numeric { precision, scale: 0 });
    let (base, limit) = match rng.u8(..12) {
        0 => (BaseType::SMALLINT, None),
        1..=4 => (BaseType::INTEGER, None),
        5..=7 => (BaseType::BIGINT, None),
        8 => (BaseType::NUMERIC, numeric(rng.u16(8..11))),
        9 => (BaseType::TEXT, None),
        _ => (BaseType::TEXT, Some(Limit::Varchar(rng.u32(8..11)))),
    };
    ColumnType { base, limit, array: false }
}

fn is_integer(ty: ColumnType) -> bool {
    matches!(ty.base, BaseType::SMALLINT | BaseType::INTEGER | BaseType::BIGINT)
}

fn any_source(rng: &mut Rng, fields: &[Field]) -> Source {
    match rng.u8(..9) {
        0 | 1 => Source::Default(rng.u8(..)),
        2 => Source::Function,
        3 => Source::Identity,
        4 | 5 => Source::Generated(fields[rng.usize(..fields.len())].id, rng.u8(..3)),
        _ => Source::Writer,
    }
}

fn any_field(rng: &mut Rng, source: Source) -> Field {
    let name = rng.choice(COLUMNS).unwrap().to_owned();
    Field { id: rng.u32(..), name, ty: any_type(rng), nullable: rng.bool(), source }
}

fn any_fields(rng: &mut Rng, model: &Model, count: usize) -> Vec<Id> {
    rng.choose_multiple(model.fields.iter().map(|field| field.id), count)
}

fn any_rule(rng: &mut Rng, design: &Design, model: &Model) -> Option<Rule> {
    let mut count = rng.usize(1..3);
    let kind = match rng.u8(..16) {
        0 | 1 => Kind::PrimaryKey,
        2 | 3 => Kind::Check,
        4..=7 => Kind::Unique,
        8 => Kind::Exclude,
        9 => Kind::Frozen,
        10 => Kind::Custom,
        11 => rng.choice([Kind::RawIndex, Kind::RawTrigger])?,
        _ => {
            let target = rng.choice(&design.models)?;
            let key = rng.choice(&target.rules)?;
            count = key.fields.len();
            Kind::ForeignKey(target.id, key.fields.clone())
        }
    };
    let name = (rng.u8(..4) == 0).then(|| rng.choice(RULES).unwrap().to_owned());
    Some(Rule {
        id: rng.u32(..),
        name,
        kind,
        fields: any_fields(rng, model, count),
        variant: rng.u8(..7),
    })
}

fn edit(rng: &mut Rng, old: &Design) -> Option<Design> {
    let mut design = old.clone();
    let relation = rng.choice(RELATIONS)?.to_owned();
    if design.models.len() < 2 || rng.u8(..25) == 0 {
        let (id, key) = (rng.u32(..), Field { nullable: false, ..any_field(rng, Source::Writer) });
        let rule =
            Rule { id, name: None, kind: Kind::PrimaryKey, fields: vec![key.id], variant: 0 };
        let fields = vec![key, any_field(rng, Source::Writer), any_field(rng, Source::Writer)];
        design.models.push(Model {
            id,
            name: QualifiedName { schema: None, name: relation },
            fields,
            rules: vec![rule],
        });
        return Some(design);
    }
    let at = rng.usize(..design.models.len());
    let model = &mut design.models[at];
    let (field, rule) = (rng.usize(..model.fields.len()), rng.usize(..model.rules.len().max(1)));
    let source = any_source(rng, &model.fields);
    match rng.u8(..40) {
        0 => _ = design.models.remove(at),
        1 | 2 => model.name.name = relation,
        3 => model.name.schema = model.name.schema.is_none().then(|| "side".to_owned()),
        4..=7 => model.fields.push(any_field(rng, source)),
        8 if field > 0 => _ = model.fields.remove(field),
        9 | 10 => model.fields[field].name = rng.choice(COLUMNS)?.to_owned(),
        11 | 12 => model.fields[field].ty = any_type(rng),
        13 | 14 => model.fields[field].nullable ^= true,
        15 | 16 => model.fields[field].source = source,
        17 => rng.shuffle(&mut model.fields[1..]),
        18 | 19 if rule < model.rules.len() => _ = model.rules.remove(rule),
        20..=22 => model.rules.get_mut(rule)?.variant = rng.u8(..7),
        23 => {
            model.rules.get_mut(rule)?.name =
                rng.choice(RULES).filter(|_| rng.bool()).map(str::to_owned)
        }
        24 => {
            let count = rng.usize(1..3);
            model.rules.get_mut(rule)?.fields = any_fields(rng, &old.models[at], count);
        }
        25 => design.function = rng.choice([None, Some(1), Some(2), Some(3)])?,
        26 | 27 => {
            let (model, field) = (model.id, model.fields[field].id);
            design.reports.retain(|report| report.name != relation);
            design.reports.push(Report { name: relation, model, field, variant: rng.u8(..7) });
        }
        28 => _ = design.reports.pop(),
        _ => model.rules.push(any_rule(rng, old, &old.models[at])?),
    }
    Some(design)
}

/// Removes what refers to something that is gone.
fn prune(design: &mut Design) {
    for model in &mut design.models {
        let ids: Vec<Id> = model.fields.iter().map(|field| field.id).collect();
        model.fields.retain(
            |it| !matches!(it.source, Source::Generated(source, _) if !ids.contains(&source)),
        );
    }
    let whole = design.clone();
    let has = |model, field| whole.model(model).is_some_and(|model| model.field(field).is_some());
    for model in &mut design.models {
        model.rules.retain(|rule| {
            rule.fields.iter().all(|field| has(model.id, *field))
                && !matches!(&rule.kind, Kind::ForeignKey(target, fields) if !fields.iter().all(|it| has(*target, *it)))
        });
    }
    design.reports.retain(|report| has(report.model, report.field));
}

fn names_are_free(design: &Design) -> bool {
    let catalog = design.catalog(design);
    let mut relations = HashSet::new();
    catalog.views.iter().all(|view| relations.insert(view.name.name.clone()))
        && catalog.tables.iter().all(|table| {
            let (mut columns, mut rules, mut indexes) =
                (HashSet::new(), HashSet::new(), HashSet::new());
            relations.insert(table.name.name.clone())
                && table.columns.iter().all(|column| columns.insert(&column.name))
                && table.constraints.iter().all(|rule| {
                    let free = match &rule.definition {
                        Definition::Guard(_) => relations
                            .insert(GuardNames::new(&table.name, &rule.name).function.sql()),
                        index if index.has_index() => {
                            relations.insert(rule.name.clone()) && indexes.insert(index)
                        }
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
    !usurps
        && match field.source {
            Source::Writer => field.nullable || old.is_none() || before.is_some(),
            Source::Default(_) => true,
            Source::Function => design.function.is_some(),
            Source::Identity => is_integer(field.ty) && !field.nullable,
            Source::Generated(source, _) => {
                field.id != model.fields[0].id
                    && model.field(source).is_some_and(|it| !is_generated(it))
                    && (is_numbered(model, old, source) || (field.nullable && before.is_none()))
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
    match &rule.kind {
        Kind::PrimaryKey => {
            let rivals = model.rules.iter().filter(|it| {
                it.kind == Kind::PrimaryKey || (it.is_plain_key() && it.fields == rule.fields)
            });
            numbered && fields.iter().all(|field| !field.nullable) && rivals.count() == 1
        }
        Kind::Unique => numbered || (fields[0].source == Source::Writer && rule.variant != 2),
        Kind::Exclude => numbered,
        Kind::ForeignKey(target, ids) => {
            let (parent, old_parent) = (design.model(*target).unwrap(), before.model(*target));
            let comparable = |(field, id): (&&Field, &Id)| {
                let other = parent.field(*id).unwrap().ty;
                (field.ty.base == other.base || (is_integer(field.ty) && is_integer(other)))
                    && (is_numbered(model, old, field.id) || field.source == Source::Writer)
                    && is_numbered(parent, old_parent, *id)
            };
            fields.len() == ids.len()
                && fields.iter().zip(ids).all(comparable)
                && parent.rules.iter().any(|key| key.is_plain_key() && same_fields(key, ids))
                && (old.is_none() || old_parent.is_some())
        }
        _ => true,
    }
}

fn is_sound(design: &Design, before: &Design) -> bool {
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
        && names_are_free(design)
}

pub fn next(rng: &mut Rng, before: &Design) -> Design {
    let mut edits = if before.models.is_empty() { 25 } else { rng.usize(1..10) };
    let mut design = before.clone();
    while edits > 0 {
        let Some(mut edited) = edit(rng, &design) else { continue };
        prune(&mut edited);
        if is_sound(&edited, before) {
            (design, edits) = (edited, edits - 1);
        }
    }
    design
}
