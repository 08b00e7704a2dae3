//! Whether the objects that a user's drop SQL names are in the database.

use constraints_core::sql::statement::{self, Dropped, ObjectKind};

use super::DriftKind;
use crate::migrate::Error;
use crate::migrate::connection::Connection;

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

pub async fn of(connection: &mut Connection<'_>, drop: &str) -> Result<Option<DriftKind>, Error> {
    for Dropped { kind, name, table } in statement::dropped(drop) {
        if table.is_none() && matches!(kind, ObjectKind::Constraint | ObjectKind::Column) {
            // It belongs to a domain or a type.
            continue;
        }
        let sql = format!(
            "WITH wanted (sql, home, bare, holder) AS (VALUES ($1, nullif($2, '')::name, $3::name, to_regclass(nullif($4, ''))::oid))
             SELECT state::text FROM (SELECT {} LIMIT 1) AS found (state)",
            query(kind),
        );
        let table = table.map(|table| table.sql()).unwrap_or_default();
        let schema = name.schema.as_deref().unwrap_or_default();
        let rows = connection.query(&sql, &[&name.sql(), schema, &name.name, &table]).await?;
        match rows.first().map(|row| row.get(0)) {
            Some(Some("true")) => {}
            Some(Some(_)) => return Ok(Some(DriftKind::NotValidated)),
            Some(None) => return Ok(Some(DriftKind::Different)),
            None => return Ok(Some(DriftKind::Missing)),
        }
    }
    Ok(None)
}
