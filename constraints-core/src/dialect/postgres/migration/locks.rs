//! Declares a file's long locks, and takes its locks before its work.

use std::collections::{BTreeMap, HashSet};

use super::{Script, Writer};
use crate::diff::{Direction, Lock, LockMode, Stage, TableId, Work};
use crate::sql::escape;

fn mode_sql(mode: LockMode) -> &'static str {
    match mode {
        LockMode::RowExclusive => "ROW EXCLUSIVE",
        LockMode::Share => "SHARE",
        LockMode::ShareRowExclusive => "SHARE ROW EXCLUSIVE",
        LockMode::AccessExclusive => "ACCESS EXCLUSIVE",
    }
}

fn duration(work: &Work) -> String {
    let name = |name: &String| escape::name(name);
    match work {
        Work::Convert(columns) => {
            format!("while it is rewritten for the new type of {}", escape::names(columns))
        }
        Work::SetPersistence => "while it is rewritten as logged or unlogged".to_owned(),
        Work::CheckBounds => {
            "while the rows of its partitions are checked for their new bounds".to_owned()
        }
        Work::SearchDefault(it) => {
            format!("while its default partition is searched for rows of {}", name(it))
        }
        Work::FillColumn(it) => format!("while every row is given its {}", name(it)),
        Work::FindLargest(it) => format!("while the largest {} is looked for", name(it)),
        Work::FindNull(it) => format!("while {} is searched for NULL", name(it)),
        Work::CheckRows(it) => format!("while its rows are checked for {}", name(it)),
        Work::CheckReferences(it) => {
            format!("while the rows that refer to it are checked for {}", name(it))
        }
        Work::BuildIndex(it) => format!("while the index {} is built", name(it)),
        Work::Rebuild(it) => {
            format!("while what `{it}` made is built or checked again for a column's new type")
        }
        Work::RawObject(it) => {
            format!("as far as the SQL of raw object `{it}` does, which is run as written")
        }
        Work::CustomRule(it) => {
            format!("as far as the SQL of {} does, which is run as written", name(it))
        }
    }
}

impl Writer<'_, '_> {
    /// The start of a file. A runner that cannot get a lock in time rolls back and tries again, which
    /// must not repeat a rewrite; so a file with long work takes every lock first.
    pub fn take_locks(&self, stage: &Stage<'_>, direction: Direction) -> Script {
        let locks = self.plan.locks(stage, direction);
        if locks.iter().all(|lock| lock.work.is_none()) {
            return Script::default();
        }
        let title = |table: TableId| match &self.plan.tables[table] {
            pair if pair.is_renamed() => {
                format!("{} (formerly {})", pair.new.name.sql(), pair.old.name.sql())
            }
            pair => pair.new.name.sql(),
        };
        let (mut script, mut busy, mut modes) =
            (Script::default(), HashSet::new(), BTreeMap::new());
        for Lock { table, mode, work } in &locks {
            if let Some(table) = table {
                let strongest = modes.entry(*table).or_insert(*mode);
                *strongest = *mode.max(strongest);
            }
            if let Some(work) = work {
                busy.extend(*table);
                let table = table.map_or_else(|| "any table".to_owned(), title);
                script.locks.push(format!("{table} {}", duration(work)));
            }
        }
        let idle = modes.keys().filter(|table| !busy.contains(table));
        script.locks.extend(
            idle.map(|table| format!("{} until the file's other work is done", title(*table))),
        );

        if stage.changes.len() > 1 || modes.len() > 1 {
            let mut by_mode: BTreeMap<LockMode, Vec<String>> = BTreeMap::new();
            for (table, mode) in modes {
                by_mode.entry(mode).or_default().push(self.name(table).sql());
            }
            let lock = |(mode, tables): (_, Vec<String>)| {
                format!("LOCK TABLE {} IN {} MODE", tables.join(", "), mode_sql(mode))
            };
            script.statements.extend(by_mode.into_iter().rev().map(lock));
        }
        script
    }
}
