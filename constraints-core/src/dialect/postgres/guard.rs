//! The triggers that enforce frozen and transition rules.

use super::expression;
use crate::catalog::{Column, Fill, Guard, QualifiedName};
use crate::sql::{Expression, escape, naming};

/// The objects that enforce a frozen or transition rule.
pub struct GuardNames {
    pub function: QualifiedName,
    pub on_update: String,
    pub on_delete: String,
    pub on_truncate: String,
    /// The trigger of [`Guard::on_move`]. Triggers fire in order of name, and `~` follows the
    /// letters, so it sees what the table's other BEFORE triggers have changed.
    pub on_move: String,
    pub move_function: QualifiedName,
}

impl GuardNames {
    pub fn new(table: &QualifiedName, rule: &str) -> Self {
        let function = naming::guard_function(&table.name, rule);
        Self {
            function: table.sibling(&function),
            on_move: naming::fit(&format!("~{rule}"), "move"),
            move_function: table.sibling(&naming::fit(&format!("~{function}"), "move")),
            on_update: rule.to_owned(),
            on_delete: naming::fit(rule, "delete"),
            on_truncate: naming::fit(rule, "truncate"),
        }
    }

    /// The triggers that this rule has had in every release, which leaves out [`Self::on_move`].
    pub fn triggers(&self, guard: &Guard) -> Vec<&str> {
        match guard.delete {
            Some(_) => vec![&self.on_update, &self.on_delete, &self.on_truncate],
            None => vec![&self.on_update],
        }
    }
}

/// The triggers are AFTER triggers, which see generated columns and what BEFORE triggers changed.
pub fn create(table: &QualifiedName, columns: &[Column], rule: &str, guard: &Guard) -> Vec<String> {
    let names = GuardNames::new(table, rule);
    let function = names.function.sql();
    let trigger = |name: &str, event: &str, each: &str| {
        format!(
            "CREATE TRIGGER {} {event} ON {}\n    FOR EACH {each}\n    EXECUTE FUNCTION {function}()",
            escape::name(name),
            table.sql(),
        )
    };
    let mut statements = vec![
        format!(
            "CREATE FUNCTION {function}() RETURNS trigger LANGUAGE plpgsql AS {}",
            escape::body(&guard_body(table, rule, guard)),
        ),
        trigger(
            &names.on_update,
            "AFTER UPDATE",
            &format!("ROW WHEN ({})", expression::sql(&guard.update)),
        ),
    ];
    if let Some(condition) = &guard.delete {
        statements.push(trigger(
            &names.on_delete,
            "AFTER DELETE",
            &format!("ROW WHEN ({})", expression::sql(condition)),
        ));
        statements.push(trigger(&names.on_truncate, "BEFORE TRUNCATE", "STATEMENT"));
    }
    if guard.on_move {
        statements.extend(create_move_trigger(table, columns, rule, &guard.update));
    }
    statements
}

pub fn drop(table: &QualifiedName, rule: &str, guard: &Guard) -> Vec<String> {
    let names = GuardNames::new(table, rule);
    let trigger = |name: &str| format!("DROP TRIGGER {} ON {}", escape::name(name), table.sql());
    let function = |name: &QualifiedName| format!("DROP FUNCTION {}()", name.sql());
    let mut statements: Vec<String> = names.triggers(guard).into_iter().map(trigger).collect();
    statements.push(function(&names.function));
    if guard.on_move {
        statements.extend([trigger(&names.on_move), function(&names.move_function)]);
    }
    statements
}

/// An update that moves a row to another partition fires no AFTER UPDATE trigger. This one refuses
/// only a row that leaves its partition, so other updates meet the rules in the usual order. It asks
/// the server for the partition's bounds, since a partition may be partitioned by other columns.
fn create_move_trigger(
    table: &QualifiedName,
    columns: &[Column],
    rule: &str,
    refuses: &Expression,
) -> [String; 2] {
    // A BEFORE trigger sees no generated values, and its WHEN may not even name them. Users' SQL
    // may read `NEW` as a whole.
    let may_read_row = refuses.mentions().contains("new");
    let compute = |column: &Column| match &column.fill {
        Some(Fill::Generated(value)) if may_read_row || refuses.reads(&column.name) => {
            Some(format!(
                "    SELECT {} INTO NEW.{} FROM (SELECT NEW.*) AS updated;\n",
                expression::sql(value),
                escape::name(&column.name),
            ))
        }
        _ => None,
    };
    let computed: String = columns.iter().filter_map(compute).collect();
    let refuses = expression::sql(refuses);
    let (when, test) = match computed.is_empty() {
        true => (format!(" WHEN ({refuses})"), String::new()),
        false => (
            String::new(),
            format!("{computed}    IF ({refuses}) IS NOT TRUE THEN RETURN NEW; END IF;\n"),
        ),
    };
    let body = format!(
        "#variable_conflict use_column
DECLARE stays boolean;
BEGIN
{test}    EXECUTE 'SELECT ' || coalesce(pg_get_partition_constraintdef(TG_RELID), 'true')
        || ' FROM (SELECT ($1).*) AS updated' INTO stays USING NEW;
    IF stays IS NOT FALSE THEN RETURN NEW; END IF;
{}
END",
        raise(table, rule),
    );
    let names = GuardNames::new(table, rule);
    let function = names.move_function.sql();
    [
        format!(
            "CREATE FUNCTION {function}() RETURNS trigger LANGUAGE plpgsql AS {}",
            escape::body(&body),
        ),
        format!(
            "CREATE TRIGGER {} BEFORE UPDATE ON {}\n    FOR EACH ROW{when}\n    EXECUTE FUNCTION {function}()",
            escape::name(&names.on_move),
            table.sql(),
        ),
    ]
}

fn guard_body(table: &QualifiedName, rule: &str, guard: &Guard) -> String {
    let truncate = guard.delete.as_ref().map(|condition| {
        let query = escape::literal(&format!(" AS old WHERE {})", expression::sql(condition)));
        format!(
            "    IF TG_OP = 'TRUNCATE' THEN
        EXECUTE 'SELECT EXISTS (SELECT FROM ' || TG_RELID::regclass || {query} INTO refused;
        IF NOT refused THEN RETURN NULL; END IF;
    END IF;\n"
        )
    });
    format!(
        "{}BEGIN\n{}{}\nEND",
        if truncate.is_some() { "DECLARE refused boolean;\n" } else { "" },
        truncate.unwrap_or_default(),
        raise(table, rule),
    )
}

fn raise(table: &QualifiedName, rule: &str) -> String {
    format!(
        "    RAISE EXCEPTION USING
        ERRCODE = 'check_violation', MESSAGE = {},
        SCHEMA = TG_TABLE_SCHEMA, TABLE = {}, CONSTRAINT = {};",
        escape::literal(&format!("the change violates rule {}", escape::name(rule))),
        escape::literal(&table.name),
        escape::literal(rule),
    )
}
