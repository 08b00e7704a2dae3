//! PostgreSQL's verdict on rows, without PostgreSQL.

mod batch;
mod checker;
mod keys;
mod partial;
mod prefilter;

pub use self::batch::batch;
use self::checker::{Checker, Left, Operation};
use self::keys::{IndexEntry, KeyWriter, NoKeys};
pub use self::partial::{own, report_on_assignments, supplied};
use crate::model::Model;
use crate::model::declaration::Role;
use crate::model::describe::Description;
use crate::report::gist::Gist;
use crate::report::violation::{Entry, Subject, Violation, Violations, verdict};
use crate::sql::sqlstate::SqlState;

/// Beyond this, whether a key fits its index depends on how well it compresses.
const SURELY_INDEXABLE: usize = 2600;

fn violations<M: Model>(operation: Operation, row: &M, old: Option<&M>) -> Vec<Violation> {
    let mut found = Vec::new();
    Checker::<M, _>::new(operation, NoKeys, &mut found).run(Some(row), old);
    found
}

#[inline]
pub fn row<M: Model>(row: &M) -> Result<(), Violations> {
    let mut found = Vec::new();
    Checker::<M, _>::new(Operation::Insert, NoKeys, &mut found).run(Some(row), None);
    // Tested where it lies: moving a list that was just written stalls the processor.
    if found.is_empty() { Ok(()) } else { verdict(std::mem::take(&mut found)) }
}

pub fn change<M: Model>(row: &M, old: &M) -> Result<(), Violations> {
    verdict(violations(Operation::Update, row, Some(old)))
}

/// The verdict on an update to this row from one that is not known.
pub fn stored_row<M: Model>(row: &M) -> Result<(), Violations> {
    verdict(violations(Operation::Update, row, None))
}

/// The verdict on an update that sets some fields, as far as those alone decide it. Each comes
/// with its index and its value in the binary format, or `None` for NULL.
pub fn assignments<M: Model>(values: &[(usize, Option<&[u8]>)]) -> Result<(), Violations> {
    let mut found = Vec::new();
    let mut checker = Checker::<M, _>::new(Operation::Update, NoKeys, &mut found);
    checker.given = values;
    checker.run(None, None);
    verdict(found)
}

pub fn row_except<M: Model>(row: &M, names: &[&str]) -> Result<(), Violations> {
    let (declaration, description) = (M::__DECLARATION, M::__description());
    let skipped = |field: &usize| names.contains(&declaration.fields[*field].name);
    let mut found = violations(Operation::Insert, row, None);
    found.retain(|violation| match violation.constraint().and_then(|name| description.rule_named(name)).filter(|rule| rule.domain.is_none()) {
        Some(rule) => !rule.reads.iter().any(skipped),
        None if let Some(index) = description.indexes.iter().find(|it| violation.constraint() == Some(&it.name)) => !index.reads.iter().any(skipped),
        None => !violation.fields().iter().filter_map(|name| declaration.field_named(name)).any(|field| {
            skipped(&field) || matches!(declaration.fields[field].role, Role::Generated(from) if from.iter().any(skipped))
        }),
    });
    found.extend(names.iter().filter(|name| declaration.field_named(name).is_none()).map(|name| {
        Violation::custom(Entry {
            schema: declaration.schema,
            table: declaration.table,
            subject: Subject::UnknownField,
            sqlstate: SqlState::UNDEFINED_COLUMN,
            message: format!("{} has no field named {name:?}.", declaration.model),
            code: Some("unknown_field"),
            gist: Gist::default(),
            fields: Vec::new(),
        })
    }));
    verdict(found)
}

/// What validation finds of a row that is to be inserted, and what it cannot.
pub struct Report {
    pub found: Vec<Violation>,
    /// Indices into the description's rules.
    pub left: Vec<usize>,
}

pub fn report<M: Model>(row: &M) -> Report {
    let (found, left) = report_on(row, None);
    Report { found, left: left.rules }
}

fn report_on<M: Model>(row: &M, old: Option<&M>) -> (Vec<Violation>, Left) {
    let (mut found, mut left, mut large) = (Vec::new(), Left::default(), Vec::new());
    let keys = KeyWriter::new(|entry: IndexEntry<'_>| {
        if entry.size > SURELY_INDEXABLE {
            large.push(entry.rule);
        }
    });
    let mut checker = Checker::<M, _>::new(
        old.map_or(Operation::Insert, |_| Operation::Update),
        keys,
        &mut found,
    );
    checker.left = Some(&mut left);
    checker.run(Some(row), old);
    left.rules.extend(large);
    (found, left)
}

pub fn left<M: Model>(row: &M, old: Option<&M>) -> Vec<&'static str> {
    let Description { declaration, rules, indexes, .. } = M::__description();
    // A key that the server makes up is its own business.
    let made_up = |field: &usize| declaration.fields[*field].role == Role::Identity;
    let is_identity = |rule: usize| {
        matches!(rules[rule].constraint.definition, crate::catalog::Definition::PrimaryKey(_))
            && rules[rule].reads.iter().any(made_up)
    };
    let (_, Left { rules: left, indexes: unsure }) = report_on(row, old);
    let left = left.into_iter().filter(|rule| !is_identity(*rule));
    let mut names: Vec<&str> = left.map(|rule| rules[rule].constraint.name.as_str()).collect();
    names.extend(unsure.into_iter().map(|index| indexes[index].name.as_str()));
    names.sort_unstable();
    names.dedup();
    names
}
