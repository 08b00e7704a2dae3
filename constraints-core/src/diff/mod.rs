//! The changes that take a live database from one [`Catalog`] to another, as plain data.
//!
//! 1. `tables`, `rules` and `objects` find what became what, and `refusals` what cannot be done.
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
mod locks;
mod losses;
mod objects;
mod plan;
mod refusals;
mod renames;
mod rules;
mod steps;
mod tables;
mod user_sql;

pub use self::change::{Change, Direction, Form, Object};
pub use self::conversion::Conversion;
pub use self::definition::{is_bare_index, names};
pub use self::graph::Phase;
pub use self::locks::{Lock, LockMode, Work};
pub use self::losses::Loss;
pub use self::objects::{Source, SqlObject};
pub use self::plan::{Plan, Stage};
pub use self::refusals::Refusal;
pub use self::tables::{Fate, Pair, TableId, Tables, generated, primary_key};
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
pub fn between<'c>(
    old: &'c Catalog,
    new: &'c Catalog,
    comparison: Comparison,
) -> Result<Plan<'c>, Vec<Refusal>> {
    let mut objects = objects::Objects::before_tables(old, new);
    let tables = Tables::pair(old, new, objects.replaced_names(), comparison)?;
    let rules = rules::compare(&tables, comparison);
    let refusals = refusals::of(&tables, &rules);
    if !refusals.is_empty() {
        return Err(refusals);
    }
    objects.compare_the_rest(old, new, &tables, &rules);
    let steps = steps::all(old, new, &tables, &rules, &objects);
    let changes_drop_sql = objects.changes_drop_sql || rules.iter().any(|it| it.changes_drop_sql);
    Plan::new(tables, steps, objects.left_in_place, changes_drop_sql).map_err(|cycle| vec![cycle])
}
