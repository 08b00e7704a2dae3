//! The order in which the server looks at a row, which decides the one error that it reports.

use super::RuleFacts;
use crate::catalog::{Deferral, Definition};
use crate::model::declaration::{Declaration, Role};
use crate::sql::sqlstate::SqlState;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    // These six go column by column.
    /// Parameters are read before the statement runs.
    Input,
    Limit,
    Domain,
    /// The row is routed before its partition computes or checks anything.
    Partition,
    Generated,
    NotNull,
    // The rest go in order of name, which is also the order in which the DDL creates them.
    Check,
    PrimaryKey,
    IndexOfTable,
    IndexOnItsOwn,
    PlainIndex,
    /// Every trigger's WHEN is evaluated before any trigger runs.
    TriggerCondition,
    // From here on they are triggers, which run in order of name: `PK_`, `RI_`, `Unique_`, then ours.
    DeferrablePrimaryKey,
    ForeignKey,
    DeferrableIndex,
    Trigger,
    DeferredPrimaryKey,
    DeferredForeignKey,
    DeferredIndex,
}

impl Stage {
    /// When a domain checks a column's value.
    pub fn of_domain(is_generated: bool) -> Self {
        if is_generated { Self::Generated } else { Self::Domain }
    }

    pub fn rank(self, columns: usize, column: usize) -> u16 {
        saturated(self as usize * columns + column)
    }
}

fn saturated(rank: usize) -> u16 {
    rank.try_into().unwrap_or(u16::MAX)
}

/// When the rule's evaluation can fail, and when the rule can be found broken.
fn stages(rule: &RuleFacts) -> [Stage; 2] {
    let by_deferral =
        |at_once, at_end_of_statement, at_commit| match rule.constraint.definition.deferral() {
            Deferral::NotDeferrable => at_once,
            Deferral::Immediate => at_end_of_statement,
            Deferral::Deferred => at_commit,
        };
    let index = |stage| [stage, by_deferral(stage, Stage::DeferrableIndex, Stage::DeferredIndex)];
    match &rule.constraint.definition {
        Definition::Check(_) => [Stage::Check; 2],
        Definition::PrimaryKey(_) => [
            Stage::PrimaryKey,
            by_deferral(Stage::PrimaryKey, Stage::DeferrablePrimaryKey, Stage::DeferredPrimaryKey),
        ],
        Definition::Unique(rule) if rule.is_table_constraint() => index(Stage::IndexOfTable),
        Definition::Unique(_) => [Stage::IndexOnItsOwn; 2],
        Definition::Exclude(_) => index(Stage::IndexOfTable),
        Definition::ForeignKey(rule) if rule.deferral.is_deferred() => {
            [Stage::DeferredForeignKey; 2]
        }
        Definition::ForeignKey(_) => [Stage::ForeignKey; 2],
        Definition::Guard(_) => [Stage::TriggerCondition, Stage::Trigger],
        Definition::Custom(_) if rule.entry.sqlstate == SqlState::CHECK => [Stage::Check; 2],
        Definition::Custom(_) => [Stage::Trigger; 2],
    }
}

/// Ranks the rules, and gives the rank of the indexes that enforce none.
pub fn rank(declaration: &Declaration, rules: &mut [RuleFacts]) -> u16 {
    let mut places: Vec<(Stage, String, usize, usize)> = Vec::new();
    for (index, rule) in rules.iter().enumerate() {
        let both = stages(rule).into_iter().enumerate();
        places
            .extend(both.map(|(which, stage)| (stage, rule.constraint.name.clone(), index, which)));
    }
    places.sort();
    let first = Stage::Check as usize * declaration.fields.len();
    let before_indexes = places.partition_point(|place| place.0 < Stage::PlainIndex);
    for (place, (_, _, index, which)) in places.into_iter().enumerate() {
        let place = place + usize::from(place >= before_indexes);
        let rule = &mut rules[index];
        *[&mut rule.raised_rank, &mut rule.broken_rank][which] = saturated(first + place);
    }
    // Those of one column keep the order of the walk.
    for rule in rules.iter_mut().filter(|rule| rule.domain.is_some()) {
        let (fields, field) = (declaration.fields, rule.reads[0]);
        let stage = Stage::of_domain(matches!(fields[field].role, Role::Generated(_)));
        [rule.raised_rank, rule.broken_rank] = [stage.rank(fields.len(), field); 2];
    }
    saturated(first + before_indexes)
}
