//! The order in which the server looks at a row, which decides the one error that it reports.

use super::RuleFacts;
use crate::catalog::Definition;
use crate::model::declaration::Declaration;
use crate::sql::sqlstate::SqlState;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    // These four go column by column.
    /// Parameters are read before the statement runs.
    Input,
    Limit,
    Generated,
    NotNull,
    // The rest go in order of name, which is also the order in which the DDL creates them.
    Check,
    PrimaryKey,
    IndexOfTable,
    IndexOnItsOwn,
    /// Every trigger's WHEN is evaluated before any trigger runs.
    TriggerCondition,
    ForeignKey,
    Trigger,
    DeferredForeignKey,
    DeferredIndex,
}

impl Stage {
    pub fn rank(self, columns: usize, column: usize) -> u16 {
        saturated(self as usize * columns + column)
    }
}

fn saturated(rank: usize) -> u16 {
    rank.try_into().unwrap_or(u16::MAX)
}

/// When the rule's evaluation can fail, and when the rule can be found broken.
fn stages(rule: &RuleFacts) -> [Stage; 2] {
    let index = |stage, deferred| [stage, if deferred { Stage::DeferredIndex } else { stage }];
    match &rule.constraint.definition {
        Definition::Check(_) => [Stage::Check; 2],
        Definition::PrimaryKey(_) => [Stage::PrimaryKey; 2],
        Definition::Unique(rule) if rule.is_table_constraint() => {
            index(Stage::IndexOfTable, rule.deferral.is_deferred())
        }
        Definition::Unique(_) => [Stage::IndexOnItsOwn; 2],
        Definition::Exclude(rule) => index(Stage::IndexOfTable, rule.deferral.is_deferred()),
        Definition::ForeignKey(rule) if rule.deferral.is_deferred() => {
            [Stage::DeferredForeignKey; 2]
        }
        Definition::ForeignKey(_) => [Stage::ForeignKey; 2],
        Definition::Guard(_) => [Stage::TriggerCondition, Stage::Trigger],
        Definition::Custom(_) if rule.entry.sqlstate == SqlState::CHECK => [Stage::Check; 2],
        Definition::Custom(_) => [Stage::Trigger; 2],
    }
}

pub fn rank(declaration: &Declaration, rules: &mut [RuleFacts]) {
    let mut places: Vec<(Stage, String, usize, usize)> = Vec::new();
    for (index, rule) in rules.iter().enumerate() {
        let both = stages(rule).into_iter().enumerate();
        places
            .extend(both.map(|(which, stage)| (stage, rule.constraint.name.clone(), index, which)));
    }
    places.sort();
    let first = Stage::Check as usize * declaration.fields.len();
    for (place, (_, _, index, which)) in places.into_iter().enumerate() {
        let rule = &mut rules[index];
        *[&mut rule.raised_rank, &mut rule.broken_rank][which] = saturated(first + place);
    }
}
