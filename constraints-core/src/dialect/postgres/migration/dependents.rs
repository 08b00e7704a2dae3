//! Statements that stop a migration before the server drops, in silence, what the models do not own.
//!
//! What the models do own has been dropped by then.

use super::ddl::block;
use crate::catalog::QualifiedName;
use crate::sql::escape;

/// For a column that `comes_back`, its comment and privileges count too.
pub fn of_column(table: &QualifiedName, column: &str, comes_back: bool) -> String {
    let attributes = "
        UNION SELECT 'its comment' FROM columns WHERE col_description(attrelid, attnum) IS NOT NULL
        UNION SELECT 'the privileges on it' FROM columns WHERE cardinality(attacl) > 0";
    // Its own default, NOT NULL and sequence are part of it. A partition has a column of its own.
    let query = format!(
        "WITH RECURSIVE tables (id) AS (
            SELECT {}::regclass::oid UNION SELECT inhrelid FROM pg_inherits JOIN tables ON inhparent = id
        ), columns AS (SELECT attrelid, attnum, attacl FROM pg_attribute JOIN tables ON attrelid = id WHERE attname = {})
        SELECT pg_describe_object(classid, objid, objsubid)
        FROM columns JOIN pg_depend ON (refclassid, refobjid, refobjsubid) = ('pg_class'::regclass, attrelid, attnum)
        WHERE deptype IN ('a', 'n') AND (classid, objid) NOT IN (
            SELECT tableoid, oid FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum)
            UNION SELECT tableoid, oid FROM pg_constraint WHERE conrelid = attrelid AND contype = 'n'
            UNION SELECT tableoid, oid FROM pg_class WHERE oid = objid AND relkind = 'S'){}",
        escape::literal(&table.sql()),
        escape::literal(column),
        if comes_back { attributes } else { "" },
    );
    // Without the lock, something could be added between this look and the drop.
    let lock = format!("    LOCK TABLE {};\n", table.sql());
    stop_if_any(&lock, &query, &format!("column {}.{}", table.sql(), escape::name(column)))
}

/// Its triggers, rules and defaults.
pub fn of_view(view: &QualifiedName) -> String {
    let query = format!(
        "SELECT pg_describe_object(classid, objid, objsubid) FROM pg_depend
        WHERE (refclassid, refobjid, deptype) = ('pg_class'::regclass, {}::regclass, 'a')",
        escape::literal(&view.sql()),
    );
    stop_if_any("", &query, &format!("view {}", view.sql()))
}

/// The server would refuse too, but with the advice to use CASCADE, which drops those columns.
pub fn of_type(ty: &QualifiedName) -> String {
    let query = format!(
        "SELECT pg_describe_object(classid, objid, objsubid)
        FROM pg_type JOIN pg_depend ON refclassid = pg_type.tableoid AND refobjid IN (oid, typarray)
        WHERE oid = {}::regtype AND deptype = 'n' AND (classid, objid) NOT IN (
            SELECT tableoid, oid FROM pg_constraint WHERE contypid = refobjid)",
        escape::literal(&ty.sql()),
    );
    stop_if_any("", &query, &format!("type {}", ty.sql()))
}

fn stop_if_any(first: &str, query: &str, dropped: &str) -> String {
    let message =
        format!("{dropped} is dropped here, and the models do not own what depends on it: ");
    let body = format!(
        "DECLARE names text;
BEGIN
{first}    SELECT string_agg(DISTINCT name, ', ') INTO names FROM (
        {query}
    ) AS dependents (name);
    IF names IS NOT NULL THEN
        RAISE EXCEPTION USING ERRCODE = 'dependent_objects_still_exist',
            MESSAGE = {} || names
                || '. Remove that first, and put it back afterwards if it is still needed';
    END IF;
END",
        escape::literal(&message),
    );
    block(&body)
}
