//! The data that a migration destroys, which the user must allow by name.

use std::collections::HashMap;
use std::fmt;

use super::partitions::same_bound;
use super::user_sql::{Effect, UserSql};
use super::{Change, Fate, Object, Source, Tables, generated};
use crate::catalog::{Definition, QualifiedName, Table};

pub enum Loss<'c> {
    /// `likely` is the new table or column that the user may have meant to rename it to.
    Table {
        table: &'c Table,
        likely: Option<&'c QualifiedName>,
    },
    Partition {
        name: &'c QualifiedName,
        likely: Option<&'c QualifiedName>,
    },
    Column {
        table: &'c QualifiedName,
        column: String,
        likely: Option<&'c str>,
    },
    Conversion {
        table: &'c QualifiedName,
        column: &'c str,
        from: String,
        to: String,
    },
    /// A column's values, which generated ones replace.
    Values {
        table: &'c QualifiedName,
        column: &'c str,
    },
    /// Whatever a raw object's drop SQL destroys, or its create SQL does if it runs again.
    RawObject {
        name: &'c str,
        drop: &'c str,
    },
    CustomRule {
        name: String,
        drop: String,
    },
}

pub fn of<'a, 'c: 'a>(
    changes: impl Iterator<Item = &'a Change<'c>>,
    tables: &Tables<'c>,
) -> Vec<Loss<'c>> {
    let mut losses: Vec<_> = changes.flat_map(|change| of_change(change, tables)).collect();
    suggest_tables(&mut losses, tables);
    losses
}

pub fn of_change<'c>(change: &Change<'c>, tables: &Tables<'c>) -> Vec<Loss<'c>> {
    match change {
        Change::Drop(object) => of_object(object, tables).into_iter().collect(),
        Change::ConvertColumns(table) => {
            let (pair, table) = (&tables[*table], &tables[*table].new.name);
            let lossy = pair.conversions().filter(|(_, it)| !it.is_lossless());
            lossy
                .map(|(it, how)| Loss::Conversion {
                    table,
                    column: &it.name,
                    from: how.from.sql(),
                    to: how.to.sql(),
                })
                .collect()
        }
        Change::StartGenerating { table, new, .. } => {
            vec![Loss::Values { table: &tables[*table].new.name, column: &new.name }]
        }
        Change::Create(_)
        | Change::RenameTable(_)
        | Change::RenamePart { .. }
        | Change::MoveExtension(..)
        | Change::AddValues(_)
        | Change::RenameType(_)
        | Change::RenameDomainCheck { .. }
        | Change::ValidateDomainCheck(..)
        | Change::SetPersistence(_)
        | Change::Comment { .. }
        | Change::Renumber { .. }
        | Change::RenamePartition(..)
        | Change::SetBounds(_)
        | Change::NamePartitionIndexes(..)
        | Change::ValidatePartitions(..)
        | Change::StopGenerating(..)
        | Change::ValidateRule(..)
        | Change::ValidateNullCheck(..)
        | Change::Analyze(_) => Vec::new(),
    }
}

fn of_object<'c>(object: &Object<'c>, tables: &Tables<'c>) -> Option<Loss<'c>> {
    match object {
        Object::Table(table, _) => Some(Loss::Table { table: tables[*table].old, likely: None }),
        Object::Partition(table, old) => {
            let likely = tables[*table].partitions.added.iter().find(|new| same_bound(old, new));
            Some(Loss::Partition { name: &old.name, likely: likely.map(|it| &it.name) })
        }
        Object::Column(table, old) => generated(old).is_none().then(|| {
            let pair = &tables[*table];
            let is_mutual =
                |new: &_| pair.likeliest(new, &pair.removed).is_some_and(|it| it.name == old.name);
            let likely = pair.likeliest(old, &pair.added).filter(|new| is_mutual(new));
            Loss::Column {
                table: &pair.new.name,
                column: old.name.clone(),
                likely: likely.map(|it| &*it.name),
            }
        }),
        Object::Sql(object, _) => match object.source {
            Source::Raw { name, drop, .. } if object.may_lose_data => {
                Some(Loss::RawObject { name, drop })
            }
            _ => None,
        },
        Object::Rule(_, rule, _) => match &rule.definition {
            Definition::Custom(it)
                if UserSql::of(&it.create, &it.drop).drop != Effect::Harmless =>
            {
                Some(Loss::CustomRule { name: rule.name.clone(), drop: it.drop.clone() })
            }
            _ => None,
        },
        Object::Schema(_)
        | Object::Extension(_)
        | Object::Type(_)
        | Object::Default(..)
        | Object::Numbering(..)
        | Object::OfDomain(..)
        | Object::PartitionForeignKeys(..)
        | Object::ConcurrentIndex(..)
        | Object::NullCheck(..)
        | Object::NotNull(..)
        | Object::Index(..)
        | Object::RawIndex(..) => None,
    }
}

/// Finds for each lost table a new one that has most of its columns.
fn suggest_tables<'c>(losses: &mut [Loss<'c>], tables: &Tables<'c>) {
    /// A column that more new tables have, such as `id`, says nothing of where a table went.
    const MOST_HOLDERS: usize = 8;
    let mut holders: HashMap<&str, Vec<&QualifiedName>> = HashMap::new();
    for table in tables.iter().filter(|it| it.fate == Fate::Added).map(|it| it.new) {
        table.columns.iter().for_each(|it| holders.entry(&it.name).or_default().push(&table.name));
    }
    for loss in losses {
        let Loss::Table { table, likely } = loss else { continue };
        let lists = table.columns.iter().filter_map(|column| holders.get(&*column.name));
        let mut votes: Vec<_> =
            lists.filter(|it| it.len() <= MOST_HOLDERS).flatten().copied().collect();
        votes.sort_unstable();
        let best = votes.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
        *likely = best.filter(|run| run.len() * 2 > table.columns.len()).map(|run| run[0]);
    }
}

impl Loss<'_> {
    /// What allows it: `table`, `table.column`, or the name of a partition, a raw object or a custom rule.
    pub fn name(&self) -> String {
        match self {
            Self::Table { table, .. } => table.name.to_string(),
            Self::Partition { name, .. } => name.to_string(),
            Self::Column { table, column, .. } => format!("{table}.{column}"),
            Self::Conversion { table, column, .. } | Self::Values { table, column } => {
                format!("{table}.{column}")
            }
            Self::RawObject { name, .. } => (*name).to_owned(),
            Self::CustomRule { name, .. } => name.clone(),
        }
    }

    /// The rename that the user may have meant.
    pub fn suggestion(&self) -> Option<String> {
        let (new, attribute, old) = match self {
            Self::Table { table, likely } => ((*likely)?.to_string(), "model", &table.name.name),
            Self::Column { column, likely, .. } => ((*likely)?.to_owned(), "column", column),
            Self::Partition { name, likely } => {
                let (new, old) = ((*likely)?, &name.name);
                return Some(format!(
                    "If it became `{new}`, write `renamed_from = {old:?}` there."
                ));
            }
            _ => return None,
        };
        Some(format!("If it became `{new}`, write `#[{attribute}(renamed_from = {old:?})]` there."))
    }
}

impl fmt::Display for Loss<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name();
        match self {
            Self::Table { .. } => write!(f, "table `{name}` and all of its rows"),
            Self::Partition { .. } => write!(f, "partition `{name}` and all of its rows"),
            Self::Column { .. } => write!(f, "column `{name}` and all of its values"),
            Self::Conversion { from, to, .. } => {
                write!(f, "column `{name}`: whatever of a {from} does not survive as a {to}")
            }
            Self::Values { .. } => {
                write!(f, "column `{name}`: its values, which generated ones replace")
            }
            Self::RawObject { drop, .. } => {
                write!(f, "whatever raw SQL object `{name}` holds, by `{drop}`")
            }
            Self::CustomRule { drop, .. } => {
                write!(f, "whatever custom rule `{name}` holds, by `{drop}`")
            }
        }
    }
}
