//! A file's temporary tables, which end with it, and which a resumed file may have lost.

use std::collections::HashSet;

use constraints_core::catalog::QualifiedName;
use constraints_core::sql::lexer;
use constraints_core::sql::statement::{IndexBuild, Reader};

use super::script::Unit;
use super::session::Session;
use crate::migrate::connection::Connection;
use crate::migrate::{Error, ErrorKind};

/// A statement for each temporary table, view and function of the session.
pub async fn drop_statements(connection: &mut Connection<'_>) -> Result<Vec<String>, Error> {
    let sql = "
        SELECT format('DROP %s IF EXISTS pg_temp.%I CASCADE',
                      CASE relkind WHEN 'v' THEN 'VIEW' WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END, relname)
        FROM pg_class WHERE pg_my_temp_schema() <> 0 AND relnamespace = pg_my_temp_schema() AND relkind IN ('r', 'p', 'v', 'S')
        UNION ALL
        SELECT format('DROP ROUTINE IF EXISTS pg_temp.%I(%s) CASCADE', proname, pg_get_function_identity_arguments(oid))
        FROM pg_proc WHERE pg_my_temp_schema() <> 0 AND pronamespace = pg_my_temp_schema()
        ORDER BY 1 DESC";
    Ok(connection.query(sql, &[]).await?.iter().map(|row| row.text(0).to_owned()).collect())
}

/// The temporary object that the statement creates, and whether it holds data.
fn created(statement: &str) -> Option<(String, bool)> {
    let mut reader = Reader::new(statement);
    if reader.eat("SELECT") {
        (reader.find("INTO") && (reader.eat("TEMP") || reader.eat("TEMPORARY"))).then_some(())?;
        reader.eat("TABLE");
        return Some((reader.name()?, true));
    }
    reader.eat("CREATE").then_some(())?;
    _ = reader.eat("OR REPLACE") || reader.eat("GLOBAL") || reader.eat("LOCAL");
    let is_temporary = reader.eat("TEMP") || reader.eat("TEMPORARY");
    let holds_data = ["table", "sequence"].contains(&&*reader.name()?);
    reader.eat("IF NOT EXISTS");
    let QualifiedName { schema, name } = reader.qualified_name()?;
    (is_temporary || schema.as_deref() == Some("pg_temp")).then_some((name, holds_data))
}

/// The table that the statement writes to.
fn target(statement: &str) -> Option<QualifiedName> {
    let mut reader = Reader::new(statement);
    let starts = [
        "INSERT INTO",
        "UPDATE",
        "DELETE FROM",
        "TRUNCATE TABLE",
        "TRUNCATE",
        "ANALYZE",
        "DROP TABLE",
    ];
    match starts.iter().any(|words| reader.eat(words)) {
        true => reader.qualified_name(),
        false => reader.altered_table().or_else(|| Some(IndexBuild::of(statement)?.table)),
    }
}

impl Session<'_> {
    /// Drops what files have left, which would hide the next file's tables of the same names.
    pub async fn drop_temporary_objects(&mut self) -> Result<(), Error> {
        for sql in drop_statements(&mut self.connection).await? {
            if !self.temporary.contains(&sql) {
                self.execute(&sql).await?;
            }
        }
        Ok(())
    }

    /// The finished units that must run again, because the others need temporary objects that went
    /// with an earlier session. It fails if those might come out otherwise now.
    pub async fn units_to_repeat<'u>(
        &mut self,
        finished: &[&'u Unit<'_>],
        unfinished: &[&Unit<'_>],
    ) -> Result<HashSet<&'u str>, Error> {
        let texts = |unit: &Unit<'_>| -> Vec<String> {
            unit.block.statements.iter().map(|it| it.text.to_owned()).collect()
        };
        let made: Vec<(String, bool)> =
            finished.iter().flat_map(|unit| texts(unit)).filter_map(|it| created(&it)).collect();
        let is_needed = |name: &String| {
            unfinished
                .iter()
                .flat_map(|unit| texts(unit))
                .any(|it| lexer::names(&it).contains(name))
        };
        let Some((needed, _)) = made.iter().find(|(name, _)| is_needed(name)) else {
            return Ok(HashSet::new());
        };
        let exists = "SELECT FROM pg_class WHERE relnamespace = pg_my_temp_schema() AND relname = $1::name
                      UNION SELECT FROM pg_proc WHERE pronamespace = pg_my_temp_schema() AND proname = $1::name";
        if !self.connection.query(exists, &[needed]).await?.is_empty() {
            return Ok(HashSet::new());
        }
        let is_temporary = |sql: &String| {
            let is_made = |table: QualifiedName| {
                table.schema.is_none_or(|it| it == "pg_temp")
                    && made.iter().any(|it| it.0 == table.name)
            };
            created(sql).is_some() || target(sql).is_some_and(is_made)
        };
        let (mut repeated, mut holds_data) = (HashSet::new(), false);
        for unit in finished.iter().filter(|unit| !unit.sets_session_state()) {
            let texts = texts(unit);
            holds_data |= texts.iter().filter_map(|it| created(it)).any(|it| it.1);
            if texts.iter().all(is_temporary) {
                repeated.insert(&*unit.name);
            } else if holds_data && !texts.iter().all(|it| IndexBuild::of(it).is_some()) {
                let message = format!(
                    "the temporary `{needed}` went with the session of an earlier attempt, and line {} has run since \
                     it was filled, so it might hold other rows now. Edit the file: a statement whose text is new runs, \
                     so let one create and fill it as the rest of the file needs it",
                    unit.block.statements.first().map_or(0, |it| it.line),
                );
                return Err(Error::new(ErrorKind::History, message));
            }
        }
        Ok(repeated)
    }
}
