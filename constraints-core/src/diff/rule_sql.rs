//! The statements that add, rename and drop one constraint.

use super::plan::{Change, lock};
use crate::catalog::{Constraint, Definition, Key, QualifiedName, Unique};
use crate::dialect::postgres::ddl::{self, Build};
use crate::sql::escape;

/// Whether it is an index, and no constraint of its table.
pub fn is_bare_index(constraint: &Constraint) -> bool {
    matches!(&constraint.definition, Definition::Unique(rule) if !rule.is_table_constraint())
}

/// The plain form, which checks the stored rows under its lock.
pub fn add(table: &QualifiedName, constraint: &Constraint) -> Change {
    let name = escape::name(&constraint.name);
    let own_sql =
        format!("{} as far as the SQL of {name} does, which is run as written", table.sql());
    let (slow, slow_back) = match &constraint.definition {
        Definition::Guard(_) => (None, None),
        Definition::Custom(_) => (Some(own_sql.clone()), Some(own_sql)),
        Definition::Check(_) => (lock(table, format!("its rows are checked for {name}")), None),
        Definition::ForeignKey(key) => (
            lock(
                table,
                format!("its rows are checked for {name}, and {} with it", key.target.sql()),
            ),
            None,
        ),
        _ => {
            let drop = lock(table, format!("the index {name} is dropped, which is quick"));
            (
                lock(table, format!("the index {name} is built")),
                drop.filter(|_| is_bare_index(constraint)),
            )
        }
    };
    add_to_empty(table, constraint).locking(slow).locking_back(slow_back)
}

pub fn add_to_empty(table: &QualifiedName, constraint: &Constraint) -> Change {
    Change::new(ddl::add_constraint(table, constraint), ddl::drop_constraint(table, constraint))
}

/// A CHECK or a foreign key that holds for writes at once, and leaves stored rows to [`validate`].
pub fn add_not_valid(table: &QualifiedName, constraint: &Constraint) -> Change {
    let add = ddl::add_constraint(table, constraint).into_iter().map(|sql| sql + " NOT VALID");
    Change::new(add.collect(), ddl::drop_constraint(table, constraint))
}

pub fn validate(table: &QualifiedName, constraint: &Constraint) -> Change {
    let name = escape::name(&constraint.name);
    Change::new(vec![format!("ALTER TABLE {} VALIDATE CONSTRAINT {name}", table.sql())], Vec::new())
}

pub fn rename(table: &QualifiedName, constraint: &Constraint, from: &str, to: &str) -> Change {
    let rename = |from: &str, to: &str| match is_bare_index(constraint) {
        true => format!("ALTER INDEX {} RENAME TO {}", table.sibling(from).sql(), escape::name(to)),
        false => {
            let [from, to] = [from, to].map(escape::name);
            format!("ALTER TABLE {} RENAME CONSTRAINT {from} TO {to}", table.sql())
        }
    };
    Change::one(rename(from, to), rename(to, from))
}

pub fn drop_index_concurrently(index: &QualifiedName) -> String {
    format!("DROP INDEX CONCURRENTLY IF EXISTS {}", index.sql())
}

/// The index of a primary key or a unique rule. There is no `IF NOT EXISTS`, which would take the
/// invalid index of a failed attempt for a finished one.
pub fn build_concurrently(
    table: &QualifiedName,
    constraint: &Constraint,
    name: &str,
) -> Option<Change> {
    let rule = match &constraint.definition {
        Definition::Unique(rule) => rule.clone(),
        Definition::PrimaryKey(columns) => Unique {
            keys: columns.iter().cloned().map(Key::Column).collect(),
            include: Vec::new(),
            condition: None,
            nulls_not_distinct: false,
            deferred: false,
        },
        _ => return None,
    };
    let build = ddl::unique_index(table, name, &rule, Build::Concurrently);
    let note = rule
        .deferred
        .then(|| "Until the index is made a constraint, it is not deferred.".to_owned());
    Some(Change::one(build, drop_index_concurrently(&table.sibling(name))).noting(note))
}

/// Makes the index that was built as `index` into the constraint.
pub fn attach(table: &QualifiedName, constraint: &Constraint, index: &str) -> Option<Change> {
    let (kind, deferred) = match &constraint.definition {
        _ if is_bare_index(constraint) => {
            return (index != constraint.name)
                .then(|| rename(table, constraint, index, &constraint.name));
        }
        Definition::Unique(rule) => ("UNIQUE", rule.deferred),
        _ => ("PRIMARY KEY", false),
    };
    let [name, index] = [&constraint.name, index].map(escape::name);
    let attach = format!(
        "ALTER TABLE {}\n    ADD CONSTRAINT {name} {kind} USING INDEX {index}{}",
        table.sql(),
        ddl::deferral(deferred),
    );
    let note = format!(
        "The index {index} goes with its constraint, so revert the file that built it too."
    );
    Some(Change::new(vec![attach], ddl::drop_constraint(table, constraint)).noting_back([note]))
}
