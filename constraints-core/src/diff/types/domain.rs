//! Which checks of a domain are kept, renamed, dropped and added.

use std::collections::HashSet;

use crate::catalog::{Constraint, Domain};
use crate::diff::definition::meaning;

#[derive(Default)]
pub struct DomainChanges<'c> {
    pub renamed: Vec<(&'c str, &'c str)>,
    pub dropped: Vec<&'c Constraint>,
    pub added: Vec<&'c Constraint>,
}

impl<'c> DomainChanges<'c> {
    /// `replaced` names what raw objects make anew, which nothing may use meanwhile.
    pub fn between(old: &'c Domain, new: &'c Domain, replaced: &HashSet<String>) -> Self {
        let mut changes = Self { added: new.checks.iter().collect(), ..Self::default() };
        for check in &old.checks {
            let can_stay =
                check.definition.expressions().iter().all(|it| it.mentions().is_disjoint(replaced));
            let is_free = |name: &str| old.checks.iter().all(|it| it.name != name);
            let successor = changes.added.iter().position(|it| {
                can_stay
                    && meaning(it) == meaning(check)
                    && (it.name == check.name || is_free(&it.name))
            });
            match successor.map(|at| changes.added.remove(at)) {
                Some(new) if new.name == check.name => {}
                Some(new) => changes.renamed.push((&check.name, &new.name)),
                None => changes.dropped.push(check),
            }
        }
        changes
    }

    /// Whether the server reads the stored values, going up or going down.
    pub fn reads_values(&self) -> bool {
        self.added.iter().chain(&self.dropped).any(|it| !it.not_valid)
    }
}
