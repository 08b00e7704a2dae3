//! The changes that take a live database from one [`Catalog`] to another, as plain data.
//!
//! 1. `types`, `tables`, `partitions`, `rules`, `indexes` and `objects` find what became what, and
//!    `refusals` what cannot be done.
//! 2. `steps` makes each [`Change`] a step, with the facts that it needs first and those that it
//!    brings about. No step knows of another.
//! 3. `graph` derives from those facts the order of the steps, and the transaction of each.
//! 4. `plan` groups them into stages, and `locks` and `losses` say what they cost.
//!
//! A new kind of change needs a variant in `change`, and a step. The compiler then points at its
//! locks, its losses and each dialect's SQL for it.

mod change;
mod conversion;
mod definition;
mod fact;
mod graph;
mod indexes;
mod locks;
mod losses;
mod objects;
mod partitions;
mod plan;
mod refusals;
mod renames;
mod rules;
mod steps;
mod tables;
mod types;
mod user_sql;

pub use self::change::{Change, Direction, DomainPart, Form, Indexed, Object, Part, Relation};
pub use self::conversion::{Conversion, is_string, length};
pub use self::definition::{is_bare_index, names};
pub use self::graph::Phase;
use self::graph::Timing;
pub use self::locks::{Lock, LockMode, Work};
pub use self::losses::Loss;
pub use self::objects::{Source, SqlObject};
pub use self::partitions::{PartitionIndexName, partition_index};
pub use self::plan::{Plan, Stage};
pub use self::refusals::Refusal;
pub use self::renames::Rename;
pub use self::tables::{Fate, Pair, TableId, Tables, generated, primary_key, same_type, sequence};
pub use self::types::{Layer, NewValue, NewValues, Origin, TypeRename};
pub use self::user_sql::{RawIndex, declared_rule};
use crate::catalog::{Catalog, Definition};

/// What counts as a difference.
#[derive(Clone, Copy)]
pub enum Comparison {
    /// What the models mean. Models that have not changed never differ, whichever release stored them.
    Meaning,
    /// Also what an earlier release left undone: a rule that the function finds outdated, given the
    /// stored and the new definition, and a move between `public` and no schema.
    UpToDate(fn(&Definition, &Definition) -> bool),
}

/// The plan, or the reasons that there can be none. Equal catalogs give a plan without stages.
pub fn between<'c>(origin: &'c Origin<'c>, new: &'c Catalog) -> Result<Plan<'c>, Vec<Refusal>> {
    plan(origin, new, None)
}

/// [`between`], with every change but for new values of enums in one transaction.
pub fn in_one_transaction<'c>(
    origin: &'c Origin<'c>,
    new: &'c Catalog,
) -> Result<Plan<'c>, Vec<Refusal>> {
    plan(origin, new, Some(Timing::LOSS))
}

fn plan<'c>(
    origin: &'c Origin<'c>,
    new: &'c Catalog,
    timing: Option<Timing>,
) -> Result<Plan<'c>, Vec<Refusal>> {
    let old = &*origin.catalog;
    let mut objects = objects::Objects::before_tables(old, new, origin.replaced_types());
    let tables = Tables::pair(origin, new, objects.replaced_names())?;
    let rules = rules::compare(&tables, origin.comparison);
    let refusals = refusals::of(&tables, &rules);
    if !refusals.is_empty() {
        return Err(refusals);
    }
    objects.compare_the_rest(old, new, &tables, &rules);
    let mut steps = steps::all(origin, new, &tables, &rules, &objects);
    steps.iter_mut().for_each(|step| step.timing = timing.unwrap_or(step.timing));
    let changes_snapshot =
        origin.adopts || objects.changes_drop_sql || rules.iter().any(|it| it.changes_drop_sql);
    let mut plan = Plan::new(tables, steps, objects.left_in_place, changes_snapshot)
        .map_err(|cycle| vec![cycle])?;
    if let Some(values) = &origin.new_values {
        plan.stages
            .insert(0, Stage { phase: Phase::Values, changes: vec![Change::AddValues(values)] });
    }
    Ok(plan)
}
