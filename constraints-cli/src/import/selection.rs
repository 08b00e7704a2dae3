//! Which tables are imported.

use anyhow::Result;

use super::database::{Database, Relation, RelationKind};
use super::{Options, refuse};

/// Runners of migrations create these themselves.
const HISTORIES: [&str; 4] = [
    "constraints_history",
    "constraints_history_progress",
    "_sqlx_migrations",
    "__diesel_schema_migrations",
];

/// In order of name.
pub fn tables<'d>(database: &'d Database, options: &Options) -> Result<Vec<&'d Relation>> {
    if let Some(schema) = options.schemas.iter().find(|it| !database.schemas.contains(it)) {
        refuse!("the database has no schema {schema:?}");
    }
    let is_named = |table: &Relation, name: &String| {
        table.name.name == *name || table.name.to_string() == *name
    };
    let in_schemas = database
        .relations
        .values()
        .filter(|it| options.schemas.is_empty() || options.schemas.contains(&it.name.schema));
    let mut tables: Vec<&Relation> =
        in_schemas.clone().filter(|it| obstacle(it).is_none()).collect();
    if let Some(name) =
        options.tables.iter().find(|name| !tables.iter().any(|it| is_named(it, name)))
    {
        match in_schemas.clone().find(|it| is_named(it, name)).and_then(obstacle) {
            Some(obstacle) => refuse!("{name:?} cannot be imported: {obstacle}"),
            None => refuse!(
                "there is no table {name:?}; write its name as it is stored, without quotes"
            ),
        }
    }
    tables.retain(|it| {
        options.tables.is_empty() || options.tables.iter().any(|name| is_named(it, name))
    });
    if tables.is_empty() {
        refuse!("there is no table to import");
    }
    tables.sort_by_key(|it| (it.name.schema != "public", &it.name));
    Ok(tables)
}

fn obstacle(relation: &Relation) -> Option<&'static str> {
    Some(match relation.kind {
        RelationKind::View | RelationKind::MaterializedView => "it is a view",
        RelationKind::ForeignTable => "it is a foreign table",
        _ if relation.partition_of.is_some() => "it is a partition, and comes with its table",
        _ if relation.columns.is_empty() => "it has no columns",
        _ if HISTORIES.contains(&relation.name.name.as_str()) => "it is a history of migrations",
        RelationKind::Table => return None,
    })
}
