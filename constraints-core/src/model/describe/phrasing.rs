//! A model's entries in the message table, with words for those that were given none.

use super::ColumnFacts;
use super::draft::{Body, Draft, Origin};
use crate::catalog::{BaseType, Definition, Key, Limit, Span};
use crate::eval::facts::Holds;
use crate::model::declaration::{ConstraintKind, Declaration, Field, Role};
use crate::report::gist::{Gist, Param};
use crate::report::violation::{Entry, Subject};
use crate::report::wording::{self, Demand, Named, counted, listed, sentence, with_article};
use crate::sql::Expression;
use crate::sql::sqlstate::SqlState;

/// What messages call the field.
pub fn label(field: &Field) -> String {
    field.label.map_or_else(|| wording::label(field.name, field.facts.carrier.base), str::to_owned)
}

fn field_of<'d>(declaration: &'d Declaration, column: &str) -> Option<&'d Field> {
    declaration.fields.iter().find(|field| field.column == column)
}

fn names(declaration: &Declaration, fields: &[usize]) -> Vec<&'static str> {
    fields.iter().map(|field| declaration.fields[*field].name).collect()
}

pub fn rule(declaration: &Declaration, draft: &Draft, name: &str) -> Entry {
    let sqlstate = match (&draft.body, &draft.rule.kind) {
        (Body::Custom { sqlstate, .. }, _) => *sqlstate,
        (_, ConstraintKind::PrimaryKey | ConstraintKind::Unique { .. }) => SqlState::UNIQUE,
        (_, ConstraintKind::Exclude) => SqlState::EXCLUSION,
        (_, ConstraintKind::ForeignKey(_)) => SqlState::FOREIGN_KEY,
        _ => SqlState::CHECK,
    };
    let (fields, demand) = (names(declaration, &draft.blames), demand(declaration, draft));
    let (kind, general) = general(declaration, draft);
    let message = match (draft.rule.message, &draft.body) {
        (Some(message), _) => message.to_owned(),
        (None, Body::Custom { message, .. }) => message.clone(),
        (None, _) => sentence(&demand.words.unwrap_or(general)),
    };
    let start = span(draft).and_then(|span| read_by(declaration, &span.start).pop());
    let last_declared = draft.blames.iter().max().filter(|_| draft.demand.is_some());
    let shown_under = (demand.subject.or(start).filter(|field| fields.contains(field)))
        .or(last_declared.map(|field| declaration.fields[*field].name));
    let gist =
        demand.gist.unwrap_or_else(|| Gist::of_fields(kind, names(declaration, &draft.subjects)));
    Entry {
        schema: declaration.schema,
        table: declaration.table,
        subject: Subject::Constraint(name.to_owned()),
        sqlstate,
        message,
        code: draft.rule.code,
        fields,
        gist: Gist { reads: names(declaration, &draft.reads), shown_under, ..gist },
    }
}

fn demand(declaration: &Declaration, draft: &Draft) -> Demand {
    let Some(rule) = &draft.demand else { return Demand::default() };
    let blamed = if let [only] = draft.blames[..] { Some(&declaration.fields[only]) } else { None };
    let mut demand = wording::demand(rule, blamed.map(|field| field.name), |column| {
        let field = field_of(declaration, column)?;
        let is_of_each = matches!(draft.origin, Origin::Domain(_)) && field.facts.ty.array;
        let label = if is_of_each { format!("each of {}", label(field)) } else { label(field) };
        Some(Named { field: field.name, label, ty: field.facts.carrier.base })
    });
    if let (Origin::Enum, Some(field)) = (draft.origin, blamed) {
        let each = if field.facts.underlying.array { "each of " } else { "" };
        let variants = listed(field.facts.variants, "or");
        demand.words = Some(format!("{each}{} must be {variants}", label(field)))
            .filter(|_| field.facts.variants.len() <= wording::MOST_CHOICES)
            .or(demand.words);
    }
    demand
}

/// The kind and the words of a rule of which no more can be said than what sort of rule it is.
fn general(declaration: &Declaration, draft: &Draft) -> (&'static str, String) {
    let labels: Vec<String> =
        draft.subjects.iter().map(|field| label(&declaration.fields[*field])).collect();
    let (fields, noun) = (listed(&labels, "and"), declaration.noun);
    let compares = |wanted: fn(&str) -> bool| match &draft.body {
        Body::Built(Definition::Exclude(rule)) => {
            rule.keys.iter().map(Key::operator).chain(rule.span.as_ref().map(|_| "&&")).any(wanted)
        }
        _ => false,
    };
    match (&draft.rule.kind, labels.len()) {
        _ if compares(|it| it == "&&") => ("overlap", format!("this {noun} overlaps another")),
        _ if compares(|it| it != "=") => {
            ("conflict", format!("this {noun} conflicts with another"))
        }
        (ConstraintKind::Unique { .. } | ConstraintKind::Exclude, 0) => {
            ("unique", format!("this {noun} already exists"))
        }
        (
            ConstraintKind::PrimaryKey | ConstraintKind::Unique { .. } | ConstraintKind::Exclude,
            _,
        ) => ("unique", format!("{} with this {fields} already exists", with_article(noun))),
        (ConstraintKind::ForeignKey(reference), _) => {
            ("not_found", format!("this {} does not exist", (reference.target)().noun))
        }
        (ConstraintKind::Frozen { whole_row: true }, _) => {
            ("frozen_row", format!("this {noun} can no longer be changed or deleted"))
        }
        (ConstraintKind::Frozen { .. }, _) => {
            ("frozen", format!("{fields} can no longer be changed"))
        }
        (ConstraintKind::Transition, 0) => {
            ("transition", format!("this {noun} cannot be changed in this way"))
        }
        (ConstraintKind::Transition, _) => {
            ("transition", format!("{fields} cannot be changed in this way"))
        }
        (_, 1) => (Gist::INVALID, format!("{fields} is not valid")),
        (_, 2..=4) => (Gist::INVALID, format!("this combination of {fields} is not valid")),
        _ => (Gist::INVALID, format!("this {noun} is not valid")),
    }
}

fn span(draft: &Draft) -> Option<&Span> {
    if let Body::Built(Definition::Exclude(rule)) = &draft.body { rule.span.as_ref() } else { None }
}

fn read_by(declaration: &Declaration, value: &Expression) -> Vec<&'static str> {
    value.columns().filter_map(|column| Some(field_of(declaration, column)?.name)).collect()
}

pub fn blocked_delete(declaration: &Declaration, draft: &Draft, entry: &Entry) -> Option<Entry> {
    let (ConstraintKind::ForeignKey(reference), Subject::Constraint(name)) =
        (&draft.rule.kind, &entry.subject)
    else {
        return None;
    };
    let worded = || {
        sentence(&format!(
            "this {} is still used by {}",
            (reference.target)().noun,
            with_article(declaration.noun)
        ))
    };
    Some(Entry {
        subject: Subject::BlockedDelete(name.clone()),
        message: reference.delete_message.map_or_else(worded, str::to_owned),
        code: Some("still_referenced"),
        // The rule's fields belong to the other table.
        fields: Vec::new(),
        gist: Gist::new("still_referenced", []),
        ..entry.clone()
    })
}

pub fn backward_span(declaration: &Declaration, draft: &Draft, entry: &Entry) -> Option<Entry> {
    let (Some(span), Subject::Constraint(name)) = (span(draft), &entry.subject) else {
        return None;
    };
    let reads = [&span.start, &span.end].map(|end| read_by(declaration, end)).concat();
    let gist = Gist::of_fields("backward_span", reads.clone());
    Some(Entry {
        subject: Subject::BackwardSpan(name.clone()),
        sqlstate: SqlState::DATA_EXCEPTION,
        message: "The end must not be before the start.".to_owned(),
        code: Some("backward_span"),
        gist: Gist { shown_under: reads.last().copied(), reads, ..gist },
        ..entry.clone()
    })
}

pub fn column(declaration: &Declaration, field: &Field) -> ColumnFacts {
    let named = ("subject", Param::Field(field.name));
    let entry = |subject, sqlstate, code, words: &str| Entry {
        schema: declaration.schema,
        table: declaration.table,
        subject,
        sqlstate,
        message: sentence(&format!("{} {words}", label(field))),
        code: Some(code),
        fields: vec![field.name],
        gist: Gist::new(code, [named.clone()]),
    };
    let limit = field.facts.limit.and_then(|limit| {
        let (sqlstate, code, (kind, most), words) = match limit {
            Limit::Varchar(most) | Limit::Char(most) => (
                SqlState::TOO_LONG,
                "too_long",
                ("max_characters", most),
                counted(most, "character"),
            ),
            Limit::AnyVarchar | Limit::Precision(_) | Limit::Cidr | Limit::Written(_) => {
                return None;
            }
            Limit::Numeric { precision, scale } => (
                SqlState::OUT_OF_RANGE,
                "out_of_range",
                ("max_digits", (precision - scale).into()),
                counted(precision - scale, "digit") + " before the decimal point",
            ),
        };
        let each = if field.facts.underlying.array { "each " } else { "" };
        let words = format!("must {each}have at most {words}");
        let gist = Gist::new(kind, [named.clone(), ("max", Param::number(most))]);
        Some(Entry { gist, ..entry(Subject::Limit(field.column), sqlstate, code, &words) })
    });
    let unstorable = match field.facts.carrier.base {
        _ if matches!(field.role, Role::Generated(_)) => {
            Some((SqlState::OUT_OF_RANGE, "cannot be worked out from these values"))
        }
        BaseType::TEXT if field.facts.variants.is_empty() && field.facts.labels.is_empty() => {
            Some((SqlState::NUL_IN_TEXT, "must not contain a null character"))
        }
        BaseType::JSON => Some((SqlState::INVALID_TEXT, "must be valid JSON")),
        BaseType::JSONB if field.facts.holds == Holds::Unknown => {
            Some((SqlState::NUL_IN_JSON, "cannot be stored as JSON"))
        }
        BaseType::JSONB => Some((
            SqlState::NUL_IN_JSON,
            "must not contain a null character or be nested too deeply",
        )),
        BaseType::DATE | BaseType::TIME | BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ => {
            Some((SqlState::DATETIME_OVERFLOW, "is out of range"))
        }
        BaseType::INTERVAL => Some((SqlState::DATETIME_OVERFLOW, "is out of range")),
        base if base.is_range() => {
            Some((SqlState::DATA_EXCEPTION, "must not end before it starts, or be out of range"))
        }
        _ if field.facts.limit == Some(Limit::Cidr) => {
            Some((SqlState::INVALID_TEXT, "must be a network, with no bits set after its prefix"))
        }
        _ => None,
    };
    ColumnFacts {
        required: entry(
            Subject::Required(field.column),
            SqlState::NOT_NULL,
            "required",
            "is required",
        ),
        limit,
        unstorable: unstorable.map(|(sqlstate, words)| {
            let gist = Gist::of_fields("unstorable", [field.name]);
            Entry {
                gist,
                ..entry(Subject::Unstorable(field.column), sqlstate, "unstorable", words)
            }
        }),
    }
}
