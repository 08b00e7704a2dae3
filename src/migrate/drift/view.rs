//! Compares a view with its model.

use constraints_core::catalog::{QualifiedName, View};
use constraints_core::dialect::postgres::ddl;
use constraints_core::sql::{escape, lexer};

use super::live::{self, RelationKind};
use super::{Drift, DriftKind, meaning, table};
use crate::migrate::Error;
use crate::migrate::connection::Connection;

pub async fn compare(connection: &mut Connection<'_>, view: &View) -> Result<Vec<Drift>, Error> {
    let object = format!("view {}", view.name);
    let Some(live) = live::read(connection, &view.name).await? else {
        return Ok(vec![Drift::new(DriftKind::Missing, object)]);
    };
    let mut found = Vec::from_iter(compare_query(connection, &live, view, object).await?);
    found.extend(table::comments(&live, &view.name, view.comment.as_deref(), &view.columns));
    Ok(found)
}

async fn compare_query(
    connection: &mut Connection<'_>,
    live: &live::Relation,
    view: &View,
    object: String,
) -> Result<Option<Drift>, Error> {
    let wanted = RelationKind::View { query: view.query.clone() };
    let different =
        Drift::between(object.clone(), &table::describe(&live.kind), &table::describe(&wanted));
    let RelationKind::View { query } = &live.kind else { return Ok(Some(different)) };

    // The order of a struct's fields means nothing.
    let name = QualifiedName { schema: Some("pg_temp".to_owned()), name: view.name.name.clone() };
    let mut copy = View { name, ..view.clone() };
    copy.columns.sort_by_key(|column| live.columns.iter().position(|it| it.name == column.name));
    match is_same(connection, query, &copy).await {
        Ok(is_same) => Ok((!is_same).then_some(different)),
        Err(error) if meaning::is_stale(&error) => {
            let cause = format!("its model's query fails: {error}");
            Ok(Some(Drift::new(DriftKind::Different, object).because(&cause)))
        }
        Err(error) => Err(error.during(format_args!("comparing {object}"))),
    }
}

/// A plan needs the right to read the view's tables, and depends on the names of aliases. So where a
/// temporary view can be made, the server's own text of that is compared first.
async fn is_same(connection: &mut Connection<'_>, live: &str, copy: &View) -> Result<bool, Error> {
    let (create, name) = (ddl::create_view(copy), copy.name.sql());
    let may_create = "SELECT WHERE current_setting('transaction_read_only') = 'off'
                             AND has_database_privilege(current_database(), 'TEMPORARY')";
    let mut was_compared = false;
    if !connection.query(may_create, &[]).await?.is_empty() {
        let sql = format!(
            "{create}; SELECT pg_get_viewdef({}::regclass); DROP VIEW {name}",
            escape::literal(&name)
        );
        let rows = connection.read_in_isolation(&sql).await?;
        if rows.iter().any(|row| lexer::equivalent(row.text(0), live)) {
            return Ok(true);
        }
        was_compared = true;
    }
    let columns =
        copy.columns.iter().map(|it| escape::name(&it.name)).collect::<Vec<_>>().join(", ");
    let wanted = create.split_once(&format!("{name} AS")).map_or("", |(_, query)| query);
    let [live, wanted] =
        [&*escape::raw(live), wanted].map(|it| format!("SELECT {columns} FROM ({it}) AS compared"));
    match meaning::same_plan(connection, &live, &wanted).await {
        Err(error) if was_compared && error.sqlstate().is_some() => Ok(false),
        result => result,
    }
}
