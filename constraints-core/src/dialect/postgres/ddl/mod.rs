//! The statements that create what a [`Catalog`] describes. None ends in a semicolon.

mod constraint;
mod index;
mod named_type;
mod table;

pub use self::constraint::*;
pub use self::index::*;
pub use self::named_type::*;
pub use self::table::*;
pub use super::guard::GuardNames;
use crate::catalog::{Catalog, Column, Extension, QualifiedName, View};
use crate::sql::escape;

/// Every statement, in an order that works on an empty database.
pub fn create_all(catalog: &Catalog) -> Vec<String> {
    let constraints = || {
        let tables = catalog.tables.iter();
        tables.flat_map(|table| table.constraints.iter().map(move |each| (table, each)))
    };
    let mut statements: Vec<String> = catalog.schemas().into_iter().map(create_schema).collect();
    statements.extend(catalog.needed_extensions().iter().map(create_extension));
    statements.extend(prerequisites(catalog));
    statements.extend(catalog.tables.iter().flat_map(create_table));
    for (table, constraint) in constraints() {
        if constraint.definition.needs_other_tables() {
            statements.extend(add_constraint(&table.name, &table.columns, constraint));
        }
    }
    statements.extend(catalog.views.iter().flat_map(view_with_comments));
    statements
        .extend(catalog.objects.iter().filter(|it| !it.before_tables).map(|it| it.create.clone()));
    statements
}

/// The statements as one script.
pub fn script(statements: &[String]) -> String {
    statements.iter().map(|statement| format!("{statement};\n")).collect::<Vec<_>>().join("\n")
}

/// `CREATE SCHEMA IF NOT EXISTS` needs CREATE on the database even where the schema exists.
pub fn create_schema(name: &str) -> String {
    let body = format!(
        "BEGIN
    IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = {}) THEN
        CREATE SCHEMA {};
    END IF;
END",
        escape::literal(name),
        escape::name(name),
    );
    block(&body)
}

/// Runs PL/pgSQL.
pub fn block(body: &str) -> String {
    format!("DO {}", escape::body(body))
}

/// Left to itself, an extension goes into the first schema of `search_path`, and dropping that
/// schema would take along what all others have built on it. So those that the models bring in by
/// themselves go where every schema finds them.
pub fn create_extension(extension: &Extension) -> String {
    let is_implied = matches!(&*extension.name, "btree_gist" | "citext");
    let schema = extension.schema.as_deref().or(is_implied.then_some("pg_catalog"));
    match (&*extension.name, schema) {
        (name, Some(schema @ "pg_catalog")) if is_implied => {
            format!("CREATE EXTENSION IF NOT EXISTS {name} SCHEMA {schema}")
        }
        (name, schema) => {
            let schema = schema.map(|it| format!(" SCHEMA {}", escape::name(it)));
            format!(
                "CREATE EXTENSION IF NOT EXISTS {}{}",
                escape::name(name),
                schema.unwrap_or_default()
            )
        }
    }
}

pub fn create_view(view: &View) -> String {
    // The casts give the columns the model's types: `sum(bigint)`, for one, is numeric.
    let cast = |column: &Column| {
        let name = escape::name(&column.name);
        format!("{name}::{}{} AS {name}", column.ty.sql(), collate(column.collation.as_deref()))
    };
    format!(
        "CREATE VIEW {} AS\nSELECT {}\nFROM (\n{}\n) AS {}",
        view.name.sql(),
        view.columns.iter().map(cast).collect::<Vec<_>>().join(", "),
        view.query,
        escape::name(&view.name.name),
    )
}

/// `object` is its kind and its name, as in `TABLE "t"`. `None` removes the comment.
pub fn comment(object: &str, text: Option<&str>) -> String {
    format!("COMMENT ON {object} IS {}", text.map_or_else(|| "NULL".to_owned(), escape::literal))
}

/// The comments of a table or a view, which `kind` tells, and of its columns.
fn comments(
    kind: &str,
    name: &QualifiedName,
    own: Option<&str>,
    columns: &[Column],
) -> Vec<String> {
    let own = own.map(|text| comment(&format!("{kind} {}", name.sql()), Some(text)));
    let commented = columns.iter().filter(|it| it.comment.is_some());
    let of_columns = commented.map(|it| column_comment(name, &it.name, it.comment.as_deref()));
    own.into_iter().chain(of_columns).collect()
}

pub fn column_comment(table: &QualifiedName, column: &str, text: Option<&str>) -> String {
    comment(&format!("COLUMN {}.{}", table.sql(), escape::name(column)), text)
}

pub fn view_with_comments(view: &View) -> Vec<String> {
    let comments = comments("VIEW", &view.name, view.comment.as_deref(), &view.columns);
    [vec![create_view(view)], comments].concat()
}

/// With its leading space.
pub fn collate(collation: Option<&str>) -> String {
    collation.map(|it| format!(" COLLATE {}", escape::name(it))).unwrap_or_default()
}
