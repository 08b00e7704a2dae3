//! The SQL that takes a live database from one [`Catalog`] to another, and back.
//!
//! `pairing` finds what became what, `rules` and `dependents` decide what must be made again and
//! when, and `stages` writes the statements in an order that works.

mod audit;
mod columns;
mod conversion;
mod dependents;
mod expression;
mod losses;
mod pairing;
mod plan;
mod rule_sql;
mod rules;
mod stages;

pub use self::losses::Loss;
pub use self::plan::{Audit, Part, Plan, Script};
use crate::catalog::Catalog;

/// The plan, or the reasons that there can be none. Equal catalogs give a plan without parts.
pub fn between(old: &Catalog, new: &Catalog) -> Result<Plan, Vec<String>> {
    let objects = dependents::Objects::compare(old, new);
    let tables = pairing::pair(old, new, &objects.replaced_early)?;
    let rules = rules::compare(&tables, new, &objects.replaced_early);
    let dependents = dependents::Dependents::compare(old, new, &objects, &tables, &rules);
    Ok(Plan {
        losses: losses::of(&tables, &dependents),
        parts: stages::write(old, new, &tables, &rules, &dependents),
    })
}
