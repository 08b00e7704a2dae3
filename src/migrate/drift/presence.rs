//! Whether the objects that a user's drop SQL names are in the database.

use constraints_core::sql::statement::{self, Dropped, ObjectKind};
use tokio_postgres::Client;

use super::DriftKind;
use crate::migrate::Error;

/// A query for the object, which gives NULL if it is disabled and otherwise whether it is valid.
fn query(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Store | ObjectKind::View | ObjectKind::Index => {
            "indisvalid IS NOT false FROM wanted, pg_class LEFT JOIN pg_index ON indexrelid = oid WHERE oid = to_regclass(sql)"
        }
        ObjectKind::Routine => {
            "true FROM wanted, pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
             WHERE proname = bare AND coalesce(nspname = home, pg_function_is_visible(p.oid))"
        }
        ObjectKind::Type => "true FROM wanted WHERE to_regtype(sql) IS NOT NULL",
        ObjectKind::Extension => "true FROM wanted, pg_extension WHERE extname = bare",
        ObjectKind::Schema => "true FROM wanted, pg_namespace WHERE nspname = bare",
        ObjectKind::Trigger => {
            "nullif(tgenabled IN ('O', 'A'), false) FROM wanted, pg_trigger WHERE (tgrelid, tgname) = (holder, bare)"
        }
        ObjectKind::Policy => {
            "true FROM wanted, pg_policy WHERE (polrelid, polname) = (holder, bare)"
        }
        ObjectKind::Constraint => {
            "convalidated FROM wanted, pg_constraint WHERE (conrelid, conname) = (holder, bare)"
        }
        ObjectKind::Column => {
            "true FROM wanted, pg_attribute WHERE (attrelid, attname) = (holder, bare)"
        }
    }
}

pub async fn of(client: &Client, drop: &str) -> Result<Option<DriftKind>, Error> {
    for Dropped { kind, name, table } in statement::dropped(drop) {
        if table.is_none() && matches!(kind, ObjectKind::Constraint | ObjectKind::Column) {
            // It belongs to a domain or a type.
            continue;
        }
        let sql = format!(
            "WITH wanted (sql, home, bare, holder) AS (VALUES ($1::text, $2::text::name, $3::text::name, to_regclass($4)::oid))
             SELECT {} LIMIT 1",
            query(kind),
        );
        let table = table.map(|table| table.sql());
        let row = client.query_opt(&sql, &[&name.sql(), &name.schema, &name.name, &table]).await;
        match row.map_err(Error::database)?.map(|row| row.get(0)) {
            Some(Some(true)) => {}
            Some(Some(false)) => return Ok(Some(DriftKind::NotValidated)),
            Some(None) => return Ok(Some(DriftKind::Different)),
            None => return Ok(Some(DriftKind::Missing)),
        }
    }
    Ok(None)
}
