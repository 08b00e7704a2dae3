//! Random edits to a design, of which those are kept that a user could make and stored rows meet.

use constraints_core::catalog::{BaseType, ColumnType, Limit, QualifiedName};
use fastrand::Rng;

use super::design::{Design, Field, Id, Kind, Model, Report, Rule, Source};
use super::partitions;
use super::soundness::is_sound;
use super::types::{self, Named};

// There are few names, so that one is often wanted while another part still holds it.
const RELATIONS: [&str; 7] = ["t", "u", "order", "we\"ird", "É", "x_key", "t_a_key"];
const COLUMNS: [&str; 8] = ["a", "b", "c", "end", "C", "text", "it's", "t"];
const RULES: [&str; 3] = ["x_key", "y", "t_a_key"];

pub fn any_type(rng: &mut Rng, named: &[Named]) -> ColumnType {
    if let Some(it) = rng.choice(named).filter(|_| rng.u8(..3) == 0) {
        return ColumnType { array: rng.u8(..4) == 0, ..it.ty() };
    }
    let numeric = |precision| Some(Limit::Numeric { precision, scale: 0 });
    let (base, limit) = match rng.u8(..15) {
        0 => (BaseType::SMALLINT, None),
        1..=4 => (BaseType::INTEGER, None),
        5..=7 => (BaseType::BIGINT, None),
        8 => (BaseType::NUMERIC, numeric(rng.u16(8..11))),
        9 => (BaseType::TEXT, None),
        10 => (BaseType::TEXT, Some(Limit::AnyVarchar)),
        11 => (BaseType::BPCHAR, Some(Limit::Char(rng.u32(8..11)))),
        12 => (BaseType::CITEXT, None),
        _ => (BaseType::TEXT, Some(Limit::Varchar(rng.u32(8..11)))),
    };
    ColumnType { base, limit, array: false }
}

fn any_source(rng: &mut Rng, fields: &[Field]) -> Source {
    match rng.u8(..12) {
        0 | 1 => Source::Default(rng.u8(..)),
        2 => Source::Function,
        3 => Source::Identity,
        6 => Source::IdentityAlways,
        7 | 8 => Source::Serial,
        4 | 5 => Source::Generated(fields[rng.usize(..fields.len())].id, rng.u8(..3)),
        _ => Source::Writer,
    }
}

fn any_comment(rng: &mut Rng) -> Option<String> {
    ["it's", "a\nb"].get(rng.usize(..4)).map(|it| (*it).to_owned())
}

fn any_field(rng: &mut Rng, named: &[Named], source: Source) -> Field {
    let name = rng.choice(COLUMNS).unwrap().to_owned();
    let (ty, is_collated, comment) = (any_type(rng, named), rng.u8(..4) == 0, any_comment(rng));
    Field { id: rng.u32(..), name, ty, nullable: rng.bool(), source, is_collated, comment }
}

fn any_fields(rng: &mut Rng, model: &Model, count: usize) -> Vec<Id> {
    rng.choose_multiple(model.fields.iter().map(|field| field.id), count)
}

fn any_rule(rng: &mut Rng, design: &Design, model: &Model) -> Option<Rule> {
    let mut count = rng.usize(1..3);
    let kind = match rng.u8(..21) {
        0 | 1 => Kind::PrimaryKey,
        2 | 3 => Kind::Check,
        4..=7 => Kind::Unique,
        8 => Kind::Exclude,
        9 => Kind::Frozen,
        10 => Kind::Custom,
        11 => rng.choice([Kind::RawIndex, Kind::RawTrigger])?,
        12..=16 => Kind::Index,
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
        variant: rng.u8(..10),
    })
}

fn edit(rng: &mut Rng, old: &Design, before: &Design) -> Option<Design> {
    let mut design = old.clone();
    let relation = rng.choice(RELATIONS)?.to_owned();
    if design.types.len() < 2 || rng.u8(..5) == 0 {
        return types::edit(rng, &mut design).map(|()| design);
    }
    let named = &old.types;
    if design.models.len() < 2 || rng.u8(..25) == 0 {
        let (id, key) =
            (rng.u32(..), Field { nullable: false, ..any_field(rng, &[], Source::Writer) });
        let rule =
            Rule { id, name: None, kind: Kind::PrimaryKey, fields: vec![key.id], variant: 0 };
        let fields =
            vec![key, any_field(rng, named, Source::Writer), any_field(rng, named, Source::Writer)];
        design.models.push(Model {
            id,
            name: QualifiedName { schema: None, name: relation },
            fields,
            rules: vec![rule],
            unlogged: false,
            comment: any_comment(rng),
            parts: if rng.u8(..3) == 0 { partitions::first() } else { Vec::new() },
        });
        return Some(design);
    }
    let at = rng.usize(..design.models.len());
    let model = &mut design.models[at];
    let (field, rule) = (rng.usize(..model.fields.len()), rng.usize(..model.rules.len().max(1)));
    let source = any_source(rng, &model.fields);
    match rng.u8(..52) {
        0 => _ = design.models.remove(at),
        1 | 2 => model.name.name = relation,
        3 => model.name.schema = model.name.schema.is_none().then(|| "side".to_owned()),
        4..=7 => model.fields.push(any_field(rng, named, source)),
        8 if field > 0 => _ = model.fields.remove(field),
        9 | 10 => model.fields[field].name = rng.choice(COLUMNS)?.to_owned(),
        11 | 12 => model.fields[field].ty = any_type(rng, named),
        13 | 14 => model.fields[field].nullable ^= true,
        15 | 16 | 36 => model.fields[field].source = source,
        17 => rng.shuffle(&mut model.fields[1..]),
        18 | 19 if rule < model.rules.len() => _ = model.rules.remove(rule),
        20..=22 => model.rules.get_mut(rule)?.variant = rng.u8(..10),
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
            design.reports.push(Report {
                name: relation,
                model,
                field,
                variant: rng.u8(..7),
                comment: None,
            });
        }
        28 => _ = design.reports.pop(),
        29 => model.unlogged ^= true,
        30 => (model.comment, model.fields[field].comment) = (any_comment(rng), any_comment(rng)),
        31 => design.reports.last_mut()?.comment = any_comment(rng),
        32 => model.fields[field].is_collated ^= true,
        33..=35 => {
            let before = before.model(model.id).map_or(&[][..], |it| &it.parts);
            partitions::edit(rng, &mut model.parts, before)?;
        }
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

pub fn next(rng: &mut Rng, before: &Design) -> Design {
    let mut edits = if before.models.is_empty() { 35 } else { rng.usize(1..10) };
    let mut design = before.clone();
    while edits > 0 {
        let Some(mut edited) = edit(rng, &design, before) else { continue };
        prune(&mut edited);
        if is_sound(&edited, before) {
            (design, edits) = (edited, edits - 1);
        }
    }
    design
}
