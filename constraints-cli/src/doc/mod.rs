//! `doc`: the snapshot as Markdown.

mod diagram;
mod markdown;
mod rules;

use std::fmt::Write;

use constraints_core::catalog::{Catalog, Column, Domain, Fill, NamedType, Table, TypeDefinition};
use constraints_core::dialect::postgres::expression;
use constraints_core::report::wording::listed;
use serde_json::json;

use self::markdown::{code, inline};
use crate::arguments::{Doc, Options};
use crate::outcome::{Failure, Report};

/// How a page starts, which also tells it from a file of the user's own.
const HEADER: &str = "<!-- Written by `cargo constraints doc`. -->";

pub fn run(options: &Options, doc: &Doc) -> Result<Report, Failure> {
    let page = page(constraints::build::snapshot(&options.migrations)?.__catalog());
    let Some(path) = &doc.out else { return Ok(Report::new(json!({ "markdown": page }), page)) };
    let shown = path.display().to_string();
    let is_other =
        |old: Vec<u8>| !old.is_empty() && !String::from_utf8_lossy(&old).contains(HEADER);
    if path.is_file() && std::fs::read(path).is_ok_and(is_other) {
        return Err(Failure::usage(format!(
            "{shown} was not written by `doc`; remove it, or name another file"
        )));
    }
    (path.parent().map_or(Ok(()), std::fs::create_dir_all))
        .and_then(|()| std::fs::write(path, page))
        .map_err(|error| Failure::usage(format!("cannot write {shown}: {error}")))?;
    Ok(Report::new(json!({ "written": [shown] }), format!("wrote {shown}")))
}

fn page(catalog: &Catalog) -> String {
    let mut page = format!("{HEADER}\n\n# Database schema\n");
    for diagram in diagram::all(&catalog.tables) {
        _ = write!(page, "\n```mermaid\n{diagram}```\n");
    }
    catalog.tables.iter().for_each(|it| page += &table(it));
    for view in &catalog.views {
        page += &heading(&format!("{} (view)", view.name), view.comment.as_deref());
        page += &columns(&view.columns);
    }
    if !catalog.types.is_empty() {
        page += &heading("Types", None);
        page += &list("", catalog.types.iter().map(named_type));
    }
    if !catalog.extensions.is_empty() {
        page += &heading("Extensions", None);
        page += &list("", catalog.extensions.iter().map(|it| code(&it.name)));
    }
    page
}

fn heading(title: &str, comment: Option<&str>) -> String {
    let comment = comment.map(|it| format!("\n{}\n", inline(it))).unwrap_or_default();
    format!("\n## {}\n{comment}", inline(title))
}

/// Nothing if there are no items.
fn list(title: &str, items: impl Iterator<Item = String>) -> String {
    let items: String = items.map(|item| format!("- {item}\n")).collect();
    match (title, items.as_str()) {
        (_, "") => items,
        ("", _) => format!("\n{items}"),
        _ => format!("\n{title}:\n\n{items}"),
    }
}

fn table(table: &Table) -> String {
    let mut text = heading(&table.name.to_string(), table.comment.as_deref());
    if table.unlogged {
        text += "\nIt is unlogged, so a crash empties it.\n";
    }
    if let Some(key) = &table.partition_by {
        _ = write!(text, "\nIt is partitioned by {}.\n", code(key));
    }
    text += &columns(&table.columns);
    text +=
        &list("Rules", table.constraints.iter().map(|it| rules::constraint(it, &table.columns)));
    text += &list("Indexes", table.indexes.iter().map(rules::index));
    text + &list("Partitions", table.partitions.iter().map(rules::partition))
}

fn columns(columns: &[Column]) -> String {
    let row = |column: &Column| {
        let fill = match &column.fill {
            None => String::new(),
            Some(Fill::Identity | Fill::Serial { .. }) => "the next number".to_owned(),
            Some(Fill::IdentityAlways) => "always the next number".to_owned(),
            Some(Fill::Default(value)) => code(&expression::sql(value)),
            Some(Fill::Generated(value)) => format!("always {}", code(&expression::sql(value))),
        };
        let collation =
            column.collation.as_ref().map(|it| format!(" COLLATE {it:?}")).unwrap_or_default();
        let required = if column.nullable { "" } else { "yes" };
        let comment = inline(column.comment.as_deref().unwrap_or_default());
        let cells = [
            code(&column.name),
            code(&(column.ty.sql() + &collation)),
            required.to_owned(),
            fill,
            comment,
        ];
        format!("| {} |\n", cells.map(|cell| cell.replace('|', r"\|")).join(" | "))
    };
    let rows: String = columns.iter().map(row).collect();
    format!("\n| Column | Type | Required | Default | Comment |\n|---|---|---|---|---|\n{rows}")
}

fn named_type(ty: &NamedType) -> String {
    let name = code(&ty.name.to_string());
    match &ty.definition {
        TypeDefinition::Enum(labels) => {
            format!(
                "{name} is one of {}.",
                listed(&labels.iter().map(|it| code(&it.name)).collect::<Vec<_>>(), "or")
            )
        }
        TypeDefinition::Domain(domain) => {
            let value = [Column::new(Domain::VALUE, domain.base)];
            let required = if domain.not_null { ", and required" } else { "" };
            let checks: String = domain
                .checks
                .iter()
                .map(|it| format!("\n  - {}", rules::constraint(it, &value)))
                .collect();
            format!("{name} is {}{required}.{checks}", code(&domain.base.sql()))
        }
    }
}
