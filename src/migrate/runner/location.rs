//! Finds the schema that holds the history, or is to hold it.
//!
//! Taking another's history applies nothing in silence, and missing one's own applies everything
//! again. So where the `search_path` leaves a doubt, the user is asked.

use constraints_core::sql::statement::{self, Reader};
use constraints_core::sql::{escape, lexer};

use super::{Migrator, history};
use crate::migrate::connection::Connection;
use crate::migrate::file::SqlFile;
use crate::migrate::{Error, ErrorKind};

#[derive(Clone)]
pub struct Location {
    pub schema: String,
    pub has_history: bool,
    on_path: bool,
    may_create: bool,
}

impl Location {
    fn unused(schema: &str) -> Self {
        Self { schema: schema.to_owned(), has_history: false, on_path: false, may_create: false }
    }
}

/// Those on the `search_path` come first, in its order.
const SCHEMAS: &str = "
SELECT nspname::text,
    EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = $1::name)::text,
    (nspname = ANY (current_schemas(false)))::text,
    has_schema_privilege(n.oid, 'CREATE')::text
FROM pg_namespace n
WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' AND has_schema_privilege(n.oid, 'USAGE')
ORDER BY array_position(current_schemas(false), nspname), nspname <> 'public', nspname";

pub async fn find(connection: &mut Connection<'_>, migrator: &Migrator) -> Result<Location, Error> {
    let table = &migrator.history_table;
    let rows = connection.query(SCHEMAS, &[table]).await?;
    let schemas = rows.iter().map(|row| Location {
        schema: row.text(0).to_owned(),
        has_history: row.is_true(1),
        on_path: row.is_true(2),
        may_create: row.is_true(3),
    });
    let schemas: Vec<Location> = schemas.collect();
    let named = |name: &str| {
        let found = schemas.iter().find(|it| it.schema == name);
        found.cloned().unwrap_or_else(|| Location::unused(name))
    };
    if let Some(schema) = &migrator.history_schema {
        return Ok(named(schema));
    }
    let home = schemas.iter().find(|it| it.on_path && (it.has_history || it.may_create));
    if let Some(home) = home.filter(|it| it.has_history) {
        return Ok(home.clone());
    }
    let ask = |problem: String| {
        let message = format!("{problem}. Say where it belongs with `Migrator::history_schema`");
        Err(Error::new(ErrorKind::History, message))
    };

    if let Some(home) = home {
        // The history is older than a schema that one of its own migrations made.
        if let Some(file) = creator(migrator, &home.schema) {
            for other in schemas.iter().filter(|it| it.has_history) {
                if has_applied(connection, &other.schema, table, file).await? {
                    return Ok(other.clone());
                }
            }
        }
        return match schemas.iter().find(|it| it.on_path && it.has_history) {
            None => Ok(home.clone()),
            Some(Location { schema: later, .. }) => ask(format!(
                "search_path starts with the schema {0}, which has no {table}, and goes on to {later}, which has. \
                 The history belongs in {0} if that is to get every migration as a new tenant, and in {later} if \
                 only the path has changed",
                home.schema,
            )),
        };
    }

    let path = connection.query("SELECT current_setting('search_path')", &[]).await?;
    let path = path.first().map_or("", |row| row.text(0));
    let is_unknown = |name: &String| {
        !["", "$user", "public"].contains(&&**name)
            && !name.starts_with("pg_")
            && creator(migrator, name).is_none()
    };
    if !schemas.iter().any(|it| it.on_path) && lexer::names(path).iter().any(is_unknown) {
        return ask(format!(
            "no schema of the search_path `{path}` exists and may be used by this role, so there is no place for {table}"
        ));
    }
    let writable: Vec<&Location> = schemas.iter().filter(|it| it.may_create).collect();
    let in_use: Vec<&Location> = writable.iter().copied().filter(|it| it.has_history).collect();
    match (&writable[..], &in_use[..]) {
        ([public, ..], _) if public.schema == "public" => Ok((*public).clone()),
        ([only], _) | (_, [only]) => Ok((*only).clone()),
        // Reading needs no place, and the server refuses a run with the cause.
        ([], _) => {
            Ok(named(schemas.first().filter(|it| it.on_path).map_or("public", |it| &it.schema)))
        }
        _ => ask(format!(
            "this role may create {table} in no schema of the search_path `{path}`, and in several others"
        )),
    }
}

/// The first file that creates the schema.
fn creator<'m>(migrator: &'m Migrator, schema: &str) -> Option<&'m SqlFile> {
    let creates = |statement: &&str| {
        let mut reader = Reader::new(statement);
        reader.eat("CREATE SCHEMA") && {
            reader.eat("IF NOT EXISTS");
            reader.eat("AUTHORIZATION");
            reader.name().is_some_and(|name| name == schema)
        }
    };
    migrator.files.iter().find(|file| statement::split(&file.up).iter().any(creates))
}

async fn has_applied(
    connection: &mut Connection<'_>,
    schema: &str,
    table: &str,
    file: &SqlFile,
) -> Result<bool, Error> {
    let table = format!("{}.{}", escape::name(schema), escape::name(table));
    let readable = "SELECT WHERE has_table_privilege($1, 'SELECT')";
    let applied = format!("SELECT FROM {table} WHERE checksum = $1");
    Ok(!connection.query(readable, &[&table]).await?.is_empty()
        && !connection.query(&applied, &[&history::checksum(&file.up)]).await?.is_empty())
}
