//! The rules of a table.

use super::index::{self, Build, unique_index};
use crate::catalog::{
    Action, Column, Constraint, Deferral, Definition, Exclude, ForeignKey, QualifiedName, Unique,
};
use crate::dialect::postgres::{expression, guard};
use crate::sql::escape;

/// The plain statements that put one constraint on an existing table.
pub fn add_constraint(
    table: &QualifiedName,
    columns: &[Column],
    constraint: &Constraint,
) -> Vec<String> {
    match &constraint.definition {
        Definition::Unique(unique) if !unique.is_table_constraint() => {
            vec![unique_index(table, &constraint.name, unique, Build::Plain)]
        }
        Definition::Guard(guard) => guard::create(table, columns, &constraint.name, guard),
        Definition::Custom(custom) => vec![custom.create.clone()],
        _ => {
            let unchecked = if constraint.not_valid { " NOT VALID" } else { "" };
            let add = |clause| format!("ALTER TABLE {}\n    ADD {clause}{unchecked}", table.sql());
            table_constraint(constraint).map(add).into_iter().collect()
        }
    }
}

/// The plain statements that undo [`add_constraint`].
pub fn drop_constraint(table: &QualifiedName, constraint: &Constraint) -> Vec<String> {
    let name = &constraint.name;
    match &constraint.definition {
        Definition::Unique(unique) if !unique.is_table_constraint() => {
            vec![format!("DROP INDEX {}", table.sibling(name).sql())]
        }
        Definition::Guard(guard) => guard::drop(table, name, guard),
        Definition::Custom(custom) => vec![custom.drop.clone()],
        _ => vec![format!("ALTER TABLE {} DROP CONSTRAINT {}", table.sql(), escape::name(name))],
    }
}

/// `CONSTRAINT name ..`, for the kinds that PostgreSQL knows as table constraints. It leaves out NOT VALID.
pub fn table_constraint(constraint: &Constraint) -> Option<String> {
    Some(format!(
        "CONSTRAINT {} {}",
        escape::name(&constraint.name),
        constraint_body(&constraint.definition)?
    ))
}

/// What follows a table constraint's name.
pub fn constraint_body(definition: &Definition) -> Option<String> {
    let body = match definition {
        Definition::PrimaryKey(key) => format!("PRIMARY KEY {}", unique(&key.as_unique())),
        Definition::Check(predicate) => format!("CHECK ({})", expression::sql(predicate)),
        Definition::Unique(rule) if rule.is_table_constraint() => {
            format!("UNIQUE {}", unique(rule))
        }
        Definition::Exclude(rule) => exclude(rule),
        Definition::ForeignKey(rule) => foreign_key(rule),
        Definition::Unique(_) | Definition::Guard(_) | Definition::Custom(_) => return None,
    };
    Some(body + deferral(definition.deferral()))
}

/// The clause that says when a constraint is checked, with its leading space.
pub fn deferral(deferral: Deferral) -> &'static str {
    match deferral {
        Deferral::NotDeferrable => "",
        Deferral::Immediate => " DEFERRABLE",
        Deferral::Deferred => " DEFERRABLE INITIALLY DEFERRED",
    }
}

fn unique(rule: &Unique) -> String {
    format!(
        "{}({}){}{}",
        if rule.nulls_not_distinct { "NULLS NOT DISTINCT " } else { "" },
        index::keys(&rule.keys),
        index::include(&rule.include),
        index::storage(&rule.storage),
    )
}

fn exclude(rule: &Exclude) -> String {
    let keys = rule.keys.iter().map(|key| format!("{} WITH {}", index::key(key), key.operator()));
    let span = rule.span.iter().map(|span| format!("{} WITH &&", expression::span(span)));
    let condition = rule.condition.as_ref().map(|it| format!(" WHERE ({})", expression::sql(it)));
    format!(
        "EXCLUDE USING {} ({}){}{}{}",
        rule.method.as_deref().map_or_else(|| "gist".to_owned(), escape::name),
        keys.chain(span).collect::<Vec<_>>().join(", "),
        index::include(&rule.include),
        index::storage(&rule.storage),
        condition.unwrap_or_default(),
    )
}

/// What a foreign key does on `event`, with its leading space.
pub fn action(event: &str, action: Action) -> String {
    match action {
        Action::NoAction => String::new(),
        Action::Restrict => format!(" ON {event} RESTRICT"),
        Action::Cascade => format!(" ON {event} CASCADE"),
        Action::SetNull => format!(" ON {event} SET NULL"),
        Action::SetDefault => format!(" ON {event} SET DEFAULT"),
    }
}

fn foreign_key(rule: &ForeignKey) -> String {
    let reset = match rule.on_delete_columns.as_slice() {
        [] => String::new(),
        columns => format!(" ({})", escape::names(columns)),
    };
    format!(
        "FOREIGN KEY ({}) REFERENCES {} ({}){}{}{reset}{}",
        escape::names(&rule.columns),
        rule.target.sql(),
        escape::names(&rule.target_columns),
        if rule.match_full { " MATCH FULL" } else { "" },
        action("DELETE", rule.on_delete),
        action("UPDATE", rule.on_update),
    )
}
