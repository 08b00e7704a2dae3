//! The statements for partitions, and those that add an index or a rule one partition at a time.
//!
//! A database may have partitions that the models do not declare, so these ask the server for them.

use super::ddl::{self, Build, block};
use super::{Reversible, Writer, indexes, rules};
use crate::catalog::{Constraint, Partition, PartitionBound, QualifiedName};
use crate::diff::{Indexed, PartitionIndexName, TableId, is_bare_index, partition_index};
use crate::sql::escape::{self, literal};

fn regclass(name: &QualifiedName) -> String {
    format!("{}::regclass", literal(&name.sql()))
}

impl Writer<'_, '_> {
    fn detach(&self, table: TableId, partition: &QualifiedName) -> String {
        self.alter(table, &format!("DETACH PARTITION {}", partition.sql()))
    }

    /// Detaching it first lets the server check the foreign keys that refer to its table.
    pub fn add_partition(&self, table: TableId, partition: &Partition, is_new: bool) -> Reversible {
        let pair = &self.plan.tables[table];
        let (model, name) = (if is_new { pair.new } else { pair.old }, partition.name.sql());
        let default = pair
            .partitions
            .kept
            .iter()
            .map(|it| it.1)
            .find(|it| it.bound == PartitionBound::Default);
        let note = default.map(|it| {
            format!(
                "This fails if {} has rows that belong in {name}, since PostgreSQL does not move them. Take them \
                 out in a data step before this file, and insert them again in one after it.",
                it.name.sql(),
            )
        });
        Reversible::new(
            vec![ddl::create_partition(self.name(table), partition, model.unlogged)],
            vec![self.detach(table, &partition.name), format!("DROP TABLE {name}")],
        )
        .noting(note)
        .noting_back(Some(format!(
            "{name} is detached under its table's lock, which is quick, and dropped with its rows."
        )))
    }

    pub fn set_bounds(&self, table: TableId) -> Reversible {
        let rebound = &self.plan.tables[table].partitions.rebound;
        let one_way = |is_up: bool| {
            let attach = |(old, new): &(&Partition, &Partition)| {
                let bound = ddl::partition_bound(if is_up { &new.bound } else { &old.bound });
                self.alter(table, &format!("ATTACH PARTITION {}\n    {bound}", new.name.sql()))
            };
            let detached = rebound.iter().map(|it| self.detach(table, &it.1.name));
            let note = "This fails if a row is outside the new bound of its partition, since PostgreSQL does \
                        not move it. Take such rows out in a data step before this file, and insert them \
                        again in one after it.";
            Reversible::new(detached.chain(rebound.iter().map(attach)).collect(), Vec::new())
                .noting(Some(note.to_owned()))
        };
        one_way(true).then(one_way(false).reversed())
    }

    /// Makes the table's index of those that were built on its partitions, and builds any that is missing.
    pub fn attach_indexes(&self, table: TableId, indexed: &Indexed<'_>) -> Reversible {
        let (name, sql, index) = (self.name(table), indexes::sql(indexed), indexed.name());
        let constraint = match indexed {
            Indexed::Key(rule) if !is_bare_index(rule) => {
                ddl::constraint_body(&rule.definition).map(|it| (rule, it))
            }
            _ => None,
        };
        let (create, build, adopt) = match constraint {
            Some((rule, body)) => (
                format!(
                    "ALTER TABLE ONLY {}\n    ADD CONSTRAINT {} {body}",
                    name.sql(),
                    escape::name(index)
                ),
                format!("'ALTER TABLE ' || part || {}", literal(&format!(" ADD {body}"))),
                format!(
                    "\n        ELSE\n            EXECUTE format({}, part, built);",
                    literal(&format!(
                        "ALTER TABLE %1$s {}",
                        rules::using_index(rule, "%2$I", "%2$I")
                    )),
                ),
            ),
            None => (
                sql.create(name, index, Build::Only),
                format!(
                    "'CREATE {} ON ' || part || {}",
                    sql.kind,
                    literal(&format!(" {}", sql.body))
                ),
                String::new(),
            ),
        };
        let built = self.plan.tables[table]
            .partitions
            .in_use()
            .map(|it| literal(&partition_index(it, index)));
        let body = format!(
            "DECLARE part regclass; own regclass; built name; others oid[];
BEGIN
    FOR part IN SELECT inhrelid FROM pg_inherits WHERE inhparent = {} LOOP
        SELECT indexrelid, relname INTO own, built FROM pg_index JOIN pg_class ON oid = indexrelid
        WHERE indrelid = part AND indisvalid AND relname IN ({});
        IF own IS NULL THEN
            others := ARRAY(SELECT indexrelid FROM pg_index WHERE indrelid = part);
            EXECUTE {build};
            SELECT indexrelid INTO own FROM pg_index WHERE indrelid = part AND indexrelid <> ALL (others);{adopt}
        END IF;
        EXECUTE {} || own;
    END LOOP;
END",
            regclass(name),
            built.collect::<Vec<_>>().join(", "),
            literal(&format!("ALTER INDEX {} ATTACH PARTITION ", name.sibling(index).sql())),
        );
        let note = format!(
            "{} takes over the indexes of the declared partitions. One that the models do not declare \
             gets its index here, while writers wait.",
            escape::name(index),
        );
        let back = format!(
            "The partitions' indexes go with {}, so revert the files that built them too.",
            escape::name(index)
        );
        Reversible::new(vec![create, block(&body)], Vec::new())
            .noting(Some(note))
            .noting_back(Some(back))
    }

    /// An index whose name is taken by something else keeps the one that it has.
    pub fn name_partition_indexes(
        &self,
        table: TableId,
        names: &[PartitionIndexName<'_>],
    ) -> Reversible {
        Reversible::symmetric(false, true, |_, is_up| {
            let row = |it: &PartitionIndexName<'_>| {
                let [index, partition] =
                    [&self.name(table).sibling(it.index), it.partition].map(regclass);
                format!(
                    "({index}, {partition}, {})",
                    literal(if is_up { &it.to } else { &it.from })
                )
            };
            block(&format!(
                "DECLARE statement text;
BEGIN
    LOOP
        SELECT format('ALTER INDEX %s RENAME TO %I', own.oid::regclass, name) INTO statement FROM (VALUES
            {}
        ) AS wanted (whole, part, name)
        JOIN pg_inherits ON inhparent = whole JOIN pg_index ON (indexrelid, indrelid) = (inhrelid, part)
        JOIN pg_class AS own ON own.oid = indexrelid
        WHERE NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = own.relnamespace AND relname = name)
          AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = part AND conname = name);
        EXIT WHEN statement IS NULL;
        EXECUTE statement;
    END LOOP;
END",
                names.iter().map(row).collect::<Vec<_>>().join(",\n            "),
            ))
        })
    }

    /// Runs `ALTER TABLE` with this action on each partition, at any depth, for which the condition holds.
    fn alter_partitions(&self, table: TableId, condition: &str, action: &str) -> String {
        block(&format!(
            "DECLARE part regclass;
BEGIN
    FOR part IN SELECT relid FROM pg_partition_tree({}) WHERE {condition} LOOP
        EXECUTE 'ALTER TABLE ' || part || {};
    END LOOP;
END",
            regclass(self.name(table)),
            literal(&format!(" {action}")),
        ))
    }

    /// The same on each partition that has a foreign key of this name.
    fn alter_foreign_keys(&self, table: TableId, name: &str, action: &str) -> String {
        let has_it = format!(
            "level > 0\n        AND EXISTS (SELECT FROM pg_constraint WHERE (conrelid, conname, contype) = (relid, {}, 'f'))",
            literal(name),
        );
        self.alter_partitions(table, &has_it, action)
    }

    pub fn add_partition_foreign_keys(&self, table: TableId, rule: &Constraint) -> Reversible {
        let add = format!("ADD {} NOT VALID", ddl::table_constraint(rule).unwrap_or_default());
        let drop = format!("DROP CONSTRAINT {}", escape::name(&rule.name));
        Reversible::one(
            self.alter_partitions(table, "isleaf", &add),
            self.alter_foreign_keys(table, &rule.name, &drop),
        )
    }

    pub fn validate_partitions(&self, table: TableId, rule: &Constraint) -> String {
        self.alter_foreign_keys(
            table,
            &rule.name,
            &format!("VALIDATE CONSTRAINT {}", escape::name(&rule.name)),
        )
    }

    /// `add` takes over the partitions' valid foreign keys, and its reverse takes them along.
    pub fn adopt_partition_foreign_keys(
        &self,
        table: TableId,
        rule: &Constraint,
        add: Vec<String>,
    ) -> Reversible {
        // They are valid already, unless this file was reverted, which puts them back as NOT VALID.
        let up = [vec![self.validate_partitions(table, rule)], add].concat();
        let note = format!(
            "{} takes over the valid foreign keys of the partitions, and reads no row.",
            escape::name(&rule.name)
        );
        Reversible::new(up, self.add_partition_foreign_keys(table, rule).up.statements)
            .noting(Some(note))
    }

    /// An error names the partition's foreign key, which the server does not rename along.
    pub fn rename_partition_foreign_keys(
        &self,
        table: TableId,
        from: &str,
        to: &str,
    ) -> Reversible {
        Reversible::symmetric(from, to, |from, to| {
            let rename =
                format!("RENAME CONSTRAINT {} TO {}", escape::name(from), escape::name(to));
            self.alter_foreign_keys(table, from, &rename)
        })
    }
}
