//! The way back from a partition, which errors name, to its partitioned table.

use std::collections::HashMap;
use std::pin::pin;

use constraints_core::catalog::QualifiedName;
use constraints_core::report::messages::{self, ErrorFields, Partition};
use constraints_core::sql::escape;
use futures_util::StreamExt;
use tokio_postgres::SimpleQueryMessage;

use crate::Schema;
use crate::pg::executor::{Link, Place};
use crate::pg::footprint::Footprint;
use crate::pg::{Error, Executor};

impl Schema {
    /// Reads the database's partitions, so that [`explain`](Self::explain) finds the declared rule
    /// behind an error that names a partition or one of its indexes. Call it again after adding
    /// partitions.
    ///
    /// The library's own writes need none of this: they look a partition up when an error names it.
    /// [Installing](Self::install) a schema that knows the partitions spares them that query.
    ///
    /// # Errors
    /// If the catalog cannot be read.
    pub async fn load_partitions<Via>(&mut self, db: &impl Executor<Via>) -> Result<(), Error> {
        let (link, sql) = (db.link(), query("true"));
        let answer = link.run(Footprint::default(), link.client.simple_query(&sql)).await?;
        messages::set_partitions(&mut self.messages, collect(&answer));
        Ok(())
    }
}

/// The partition that an error names, if it names one.
pub async fn behind(link: Link<'_>, error: ErrorFields<'_>) -> Option<Partition> {
    error.constraint.or(error.column)?;
    let (schema, table) = (escape::literal(error.schema?), escape::literal(error.table?));
    let query = query(&format!("nspname = {schema} AND relname = {table}"));
    let sql = match link.place {
        Place::Outside => query,
        Place::InForeign => return None,
        // A failed transaction answers no query. Its work is lost already, so it is reopened for this
        // one and failed again, in a single message that no dropped future can cut in two.
        Place::In(session) => {
            format!("{}; {query}; SELECT 'failed earlier'::integer", session.reopening())
        }
    };
    let mut stream = pin!(link.client.simple_query_raw(&sql).await.ok()?);
    let mut answer = Vec::new();
    while let Some(Ok(message)) = stream.next().await {
        answer.push(message);
    }
    collect(&answer).into_values().next()
}

/// For each table that `filter` accepts: its name, its root's, and pairs of its own name for an index
/// or a constraint and the root's. A table that refers to a partitioned one is its own root: it has a
/// copy of its foreign key for each partition there.
fn query(filter: &str) -> String {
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

fn collect(answer: &[SimpleQueryMessage]) -> HashMap<QualifiedName, Partition> {
    let mut partitions = HashMap::new();
    for message in answer {
        let SimpleQueryMessage::Row(row) = message else { continue };
        let text = |index: usize| row.try_get(index).ok().flatten().map(str::to_owned);
        let name = |at| QualifiedName { schema: text(at), name: text(at + 1).unwrap_or_default() };
        let new = || Partition { root: name(2), names: HashMap::new() };
        partitions.entry(name(0)).or_insert_with(new).names.extend(text(4).zip(text(5)));
    }
    partitions
}
