//! The way back from a partition, which errors name, to its partitioned table.

use std::collections::HashMap;

use constraints_core::catalog::QualifiedName;
use constraints_core::report::messages::{ErrorFields, Partition};
use constraints_core::sql::escape;

use super::Lookup;
use crate::driver::TextRow;

/// The partition that an error names, if it names one.
pub async fn named_by(error: ErrorFields<'_>, lookup: &mut Lookup<'_>) -> Option<Partition> {
    error.constraint.or(error.column)?;
    let (schema, table) = (escape::literal(error.schema?), escape::literal(error.table?));
    let sql = query(&format!("nspname = {schema} AND relname = {table}"));
    collect(&lookup.connection().await?.script(&sql).await.ok()?).into_values().next()
}

/// For each table that `filter` accepts: its name, its root's, and pairs of its own name for an index
/// or a constraint and the root's. A table that refers to a partitioned one is its own root: it has a
/// copy of its foreign key for each partition there.
pub fn query(filter: &str) -> String {
    format!(
        "WITH RECURSIVE wanted AS (
            SELECT c.oid, nspname, relname, relispartition
            FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
            WHERE relkind IN ('r', 'p', 'f') AND {filter}
        ), lineage (relation, own, parent, inherited) AS (
            SELECT conrelid, conname, conparentid, conname
            FROM pg_constraint JOIN wanted ON wanted.oid = conrelid WHERE conparentid <> 0
            UNION ALL
            SELECT relation, own, conparentid, conname
            FROM lineage JOIN pg_constraint c ON c.oid = parent
        ), pairs AS (
            SELECT relation, own, inherited FROM lineage WHERE parent = 0
            UNION
            SELECT indrelid, own.relname, root.relname
            FROM pg_index JOIN wanted ON wanted.oid = indrelid AND wanted.relispartition
            JOIN pg_class own ON own.oid = indexrelid
            JOIN pg_class root ON root.oid = pg_partition_root(indexrelid)
            UNION
            SELECT oid, NULL, NULL FROM wanted WHERE relispartition
        )
        SELECT wanted.nspname, wanted.relname, n.nspname, root.relname, own, inherited
        FROM pairs JOIN wanted ON wanted.oid = relation
        JOIN pg_class root ON root.oid = COALESCE(pg_partition_root(relation)::oid, relation)
        JOIN pg_namespace n ON n.oid = root.relnamespace"
    )
}

pub fn collect(rows: &[TextRow]) -> HashMap<QualifiedName, Partition> {
    let mut partitions = HashMap::new();
    for row in rows {
        let text = |index: usize| row.get(index).cloned().flatten();
        let name = |at| QualifiedName { schema: text(at), name: text(at + 1).unwrap_or_default() };
        let new = || Partition { root: name(2), names: HashMap::new() };
        partitions.entry(name(0)).or_insert_with(new).names.extend(text(4).zip(text(5)));
    }
    partitions
}
