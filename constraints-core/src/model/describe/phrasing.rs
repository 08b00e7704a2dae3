//! A model's entries in the message table, with words for those that were given none.

use super::ColumnFacts;
use super::draft::{Body, Draft};
use crate::catalog::{BaseType, Definition, Exclude, Key, Limit};
use crate::eval::facts::Holds;
use crate::model::declaration::{ConstraintKind, Declaration, Field, Role};
use crate::report::violation::{Entry, Subject};
use crate::report::wording::{counted, label, listed, sentence, with_article};
use crate::sql::sqlstate::SqlState;

/// Beyond this a rule put in words is harder to read than "not valid".
const LONGEST_DEMAND: usize = 160;

pub fn rule(declaration: &Declaration, draft: &Draft, name: &str) -> Entry {
    let sqlstate = match (&draft.body, &draft.rule.kind) {
        (Body::Custom { sqlstate, .. }, _) => *sqlstate,
        (_, ConstraintKind::PrimaryKey | ConstraintKind::Unique { .. }) => SqlState::UNIQUE,
        (_, ConstraintKind::Exclude) => SqlState::EXCLUSION,
        (_, ConstraintKind::ForeignKey(_)) => SqlState::FOREIGN_KEY,
        _ => SqlState::CHECK,
    };
    Entry {
        schema: declaration.schema,
        table: declaration.table,
        subject: Subject::Constraint(name.to_owned()),
        sqlstate,
        message: draft
            .rule
            .message
            .map_or_else(|| default_message(declaration, draft), str::to_owned),
        code: draft.rule.code,
        fields: draft.blames.iter().map(|field| declaration.fields[*field].name).collect(),
    }
}

fn default_message(declaration: &Declaration, draft: &Draft) -> String {
    if let Body::Custom { message, .. } = &draft.body {
        return message.clone();
    }
    let labels: Vec<String> =
        draft.subjects.iter().map(|field| label(declaration.fields[*field].name)).collect();
    let (fields, noun) = (listed(&labels, "and"), declaration.noun);
    let compares = |wanted: fn(&str) -> bool| match &draft.body {
        Body::Built(Definition::Exclude(rule)) => {
            rule.keys.iter().map(Key::operator).chain(rule.span.as_ref().map(|_| "&&")).any(wanted)
        }
        _ => false,
    };
    sentence(&match (&draft.rule.kind, labels.len()) {
        _ if compares(|operator| operator == "&&") => format!("this {noun} overlaps another"),
        _ if compares(|operator| operator != "=") => format!("this {noun} conflicts with another"),
        (ConstraintKind::Unique { .. } | ConstraintKind::Exclude, 0) => {
            format!("this {noun} already exists")
        }
        (
            ConstraintKind::PrimaryKey | ConstraintKind::Unique { .. } | ConstraintKind::Exclude,
            _,
        ) => {
            format!("{} with this {fields} already exists", with_article(noun))
        }
        (ConstraintKind::ForeignKey(reference), _) => {
            format!("this {} does not exist", (reference.target)().noun)
        }
        (ConstraintKind::Frozen { whole_row: true }, _) => {
            format!("this {noun} can no longer be changed or deleted")
        }
        (ConstraintKind::Frozen { .. }, _) => format!("{fields} can no longer be changed"),
        (ConstraintKind::Transition, 0) => format!("this {noun} cannot be changed in this way"),
        (ConstraintKind::Transition, _) => format!("{fields} cannot be changed in this way"),
        _ if let Some(demand) = draft.demand.as_ref().filter(|it| it.len() <= LONGEST_DEMAND) => {
            demand.clone()
        }
        (_, 1) => format!("{fields} is not valid"),
        (_, 2..=4) => format!("this combination of {fields} is not valid"),
        _ => format!("this {noun} is not valid"),
    })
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
        ..entry.clone()
    })
}

pub fn backward_span(draft: &Draft, entry: &Entry) -> Option<Entry> {
    let (
        Body::Built(Definition::Exclude(Exclude { span: Some(_), .. })),
        Subject::Constraint(name),
    ) = (&draft.body, &entry.subject)
    else {
        return None;
    };
    Some(Entry {
        subject: Subject::BackwardSpan(name.clone()),
        sqlstate: SqlState::DATA_EXCEPTION,
        message: "The end must not be before the start.".to_owned(),
        code: Some("backward_span"),
        ..entry.clone()
    })
}

pub fn column(declaration: &Declaration, field: &Field) -> ColumnFacts {
    let entry = |subject, sqlstate, code, words: &str| Entry {
        schema: declaration.schema,
        table: declaration.table,
        subject,
        sqlstate,
        message: sentence(&format!("{} {words}", label(field.name))),
        code: Some(code),
        fields: vec![field.name],
    };
    let limit = field.facts.limit.and_then(|limit| {
        let (sqlstate, code, words) = match limit {
            Limit::Varchar(most) | Limit::Char(most) => {
                (SqlState::TOO_LONG, "too_long", counted(most, "character"))
            }
            Limit::AnyVarchar | Limit::Precision(_) | Limit::Cidr | Limit::Written(_) => {
                return None;
            }
            Limit::Numeric { precision, scale } => (
                SqlState::OUT_OF_RANGE,
                "out_of_range",
                counted(precision - scale, "digit") + " before the decimal point",
            ),
        };
        let each = if field.facts.underlying.array { "each " } else { "" };
        Some(entry(
            Subject::Limit(field.column),
            sqlstate,
            code,
            &format!("must {each}have at most {words}"),
        ))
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
            entry(Subject::Unstorable(field.column), sqlstate, "unstorable", words)
        }),
    }
}
