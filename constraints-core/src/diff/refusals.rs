//! The changes that cannot be made, or that the server is sure to refuse.

use std::fmt;

use super::definition::foreign_key;
use super::rules::Rules;
use super::user_sql::PartitionKey;
use super::{Change, Fate, Object, Pair, Tables, generated};
use crate::catalog::{Constraint, Definition, Exclude, PartitionBound, QualifiedName, Unique};
use crate::sql::Expression;

#[derive(Debug)]
pub enum Refusal {
    /// `what` is the kind of thing, such as `table`.
    RenamedTwice {
        what: &'static str,
        source: String,
        names: [String; 2],
    },
    NameInUse {
        what: &'static str,
        source: String,
        name: String,
    },
    /// A new required column has no value for the stored rows.
    NoValue {
        table: QualifiedName,
        column: String,
        likely_source: Option<String>,
    },
    Repartitioned(QualifiedName),
    /// A partition whose modulus or remainder changes.
    Rehashed(QualifiedName),
    LoggedRefersToUnlogged {
        table: QualifiedName,
        target: QualifiedName,
    },
    PartitionColumnChanged {
        table: QualifiedName,
        column: String,
    },
    PartitionColumnGenerated {
        table: QualifiedName,
        column: String,
    },
    KeyLacksPartitionColumn {
        table: QualifiedName,
        rule: String,
        column: String,
    },
    KeyWithPartitionExpression {
        table: QualifiedName,
        rule: String,
    },
    /// The tables, views and raw objects whose changes wait for each other.
    Cycle(Vec<String>),
}

pub fn of(tables: &Tables<'_>, rules: &[Rules<'_>]) -> Vec<Refusal> {
    let mut refusals = Vec::new();
    for (pair, rules) in tables.iter().zip(rules).filter(|it| it.0.fate != Fate::Removed) {
        let types = &tables.types.new;
        let unfilled = pair.added.iter().filter(|it| {
            (!it.nullable || types.refuses_null(it.ty))
                && it.fill.is_none()
                && types.default(it.ty).is_none()
        });
        refusals.extend(unfilled.map(|column| Refusal::NoValue {
            table: pair.new.name.clone(),
            column: column.name.clone(),
            likely_source: pair.likeliest(column, &pair.removed).map(|old| old.name.clone()),
        }));
        let targets =
            pair.new.constraints.iter().filter_map(|it| tables.that_is(&foreign_key(it)?.target));
        let unlogged =
            targets.filter(|it| it.new.is_unlogged_itself() && !pair.new.is_unlogged_itself());
        refusals.extend(unlogged.map(|it| Refusal::LoggedRefersToUnlogged {
            table: pair.new.name.clone(),
            target: it.new.name.clone(),
        }));
        match (&pair.old.partition_by, &pair.new.partition_by) {
            (None, None) => {}
            (Some(old), Some(new))
                if pair.fate == Fate::Added
                    || Expression::raw(old).same_meaning(&Expression::raw(new), &pair.renames) =>
            {
                refusals.extend(of_partitioned(pair, rules, &PartitionKey::of(new)));
            }
            _ => refusals.push(Refusal::Repartitioned(pair.new.name.clone())),
        }
    }
    refusals
}

fn of_partitioned(pair: &Pair<'_>, rules: &Rules<'_>, key: &PartitionKey) -> Vec<Refusal> {
    let (mut refusals, table) = (Vec::new(), || pair.new.name.clone());
    let changed = pair.old.columns.iter().filter(|old| {
        let changes = pair.disturbs([&old.name]) || pair.removed.contains(old);
        changes && key.reads(pair.new_name(&old.name))
    });
    refusals.extend(changed.map(|old| Refusal::PartitionColumnChanged {
        table: table(),
        column: pair.new_name(&old.name).to_owned(),
    }));

    let rehashed = pair
        .partitions
        .rebound
        .iter()
        .filter(|it| matches!(it.0.bound, PartitionBound::Hash { .. }));
    refusals.extend(rehashed.map(|it| Refusal::Rehashed(it.1.name.clone())));

    let added: Vec<&Constraint> = match pair.fate {
        Fate::Added => {
            let computed =
                pair.new.columns.iter().filter(|it| generated(it).is_some() && key.reads(&it.name));
            refusals.extend(computed.map(|it| Refusal::PartitionColumnGenerated {
                table: table(),
                column: it.name.clone(),
            }));
            pair.new.constraints.iter().collect()
        }
        _ => rules.added.clone(),
    };
    for rule in added {
        let lacks = |column: &&String| match &rule.definition {
            Definition::Unique(Unique { keys, .. }) | Definition::Exclude(Exclude { keys, .. }) => {
                !keys.iter().any(|key| key.as_column() == Some(column) && key.operator() == "=")
            }
            Definition::PrimaryKey(key) => !key.columns.contains(column),
            _ => false,
        };
        let name = rule.name.clone();
        if let Some(column) = key.columns.iter().find(lacks).cloned() {
            refusals.push(Refusal::KeyLacksPartitionColumn { table: table(), rule: name, column });
        } else if key.has_expression && rule.definition.has_index() {
            refusals.push(Refusal::KeyWithPartitionExpression { table: table(), rule: name });
        }
    }
    refusals
}

impl Refusal {
    pub(super) fn cycle<'a>(
        changes: impl Iterator<Item = &'a Change<'a>>,
        tables: &Tables<'_>,
    ) -> Self {
        let subject = |change: &Change<'_>| match change {
            Change::Create(Object::Sql(it, _)) | Change::Drop(Object::Sql(it, _)) => {
                Some(it.name().to_owned())
            }
            Change::Create(Object::Type(it)) | Change::Drop(Object::Type(it)) => {
                Some(it.name.to_string())
            }
            Change::RenameType(it) => Some(it.name.from.to_string()),
            change => Some(tables[change.table()?].new.name.to_string()),
        };
        let mut names: Vec<String> = changes.filter_map(subject).collect();
        names.sort();
        names.dedup();
        Self::Cycle(names)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const COPY: &str = "Add a model with another table name, copy the rows in a data step, and \
                            remove this model in the next migration";
        match self {
            Self::RenamedTwice { what, source, names: [one, other] } => write!(
                f,
                "{what} `{one}` and `{other}` are both `renamed_from` `{source}`; remove one of the two attributes"
            ),
            Self::NameInUse { what, source, name } => write!(
                f,
                "{what} `{name}` is `renamed_from` `{source}`, but both exist already. If that rename is \
                 done, remove the attribute; otherwise free the name `{name}` in a migration of its own first"
            ),
            Self::NoValue { table, column, likely_source } => {
                write!(
                    f,
                    "the new column `{table}.{column}` is required and has no default, so the stored rows would have no \
                     value for it. Give it `#[column(default = ..)]`; or add it as an `Option`, fill it in a data \
                     step, and make it required in the next migration."
                )?;
                likely_source.iter().try_for_each(|old| {
                    write!(f, " If it is `{old}` under a new name, write `#[column(renamed_from = {old:?})]`.")
                })
            }
            Self::Repartitioned(table) => {
                write!(f, "PostgreSQL cannot change how `{table}` is partitioned. {COPY}")
            }
            Self::Rehashed(partition) => write!(
                f,
                "the rows of partition `{partition}` would not fit its new modulus and remainder, and \
                 PostgreSQL does not move them. {COPY}"
            ),
            Self::LoggedRefersToUnlogged { table, target } => write!(
                f,
                "`{table}` cannot refer to `{target}`, which is unlogged and so is emptied by a crash; make \
                 both unlogged or neither. A partitioned table is never unlogged itself"
            ),
            Self::PartitionColumnChanged { table, column } => write!(
                f,
                "PostgreSQL cannot drop `{table}.{column}`, generate it or change its type, since it is \
                 in the partition key. An enum whose values are removed or reordered is another type. {COPY}"
            ),
            Self::PartitionColumnGenerated { table, column } => write!(
                f,
                "PostgreSQL allows no generated column in a partition key; partition `{table}` by the \
                 expression of `{column}` instead"
            ),
            Self::KeyLacksPartitionColumn { table, rule, column } => write!(
                f,
                "PostgreSQL enforces `{rule}` in each partition of `{table}` alone, so it must hold the \
                 whole partition key; add `{column}` to it"
            ),
            Self::KeyWithPartitionExpression { table, rule } => write!(
                f,
                "PostgreSQL cannot enforce `{rule}`, since the partition key of `{table}` has an \
                 expression; partition it by columns"
            ),
            Self::Cycle(names) => write!(
                f,
                "the changes to `{}` wait for each other in a cycle; make them in two migrations",
                names.join("`, `"),
            ),
        }
    }
}
