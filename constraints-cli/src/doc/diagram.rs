//! The keys, as Mermaid's entity-relationship diagrams.

use std::fmt::Write;

use constraints_core::catalog::{Definition, ForeignKey, Table};

/// Mermaid refuses more than 50,000 characters, and a diagram near that cannot be read.
const LONGEST: usize = 20_000;

/// One diagram, or several for a large schema.
pub fn all(tables: &[Table]) -> Vec<String> {
    let mut diagrams: Vec<String> = Vec::new();
    for entity in tables.iter().map(entity) {
        match diagrams.last_mut().filter(|last| last.len() + entity.len() <= LONGEST) {
            Some(last) => *last += &entity,
            None => diagrams.push(format!("erDiagram\n{entity}")),
        }
    }
    diagrams
}

/// Mermaid has no escape for these in a quoted name.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace(|c: char| c.is_control() || "\"%\\`<>".contains(c), "_"))
}

/// An attribute's name and type cannot be quoted, and must not be a marker of a key.
fn word(text: &str) -> String {
    let word = text.replace(|c: char| !(c.is_ascii_alphanumeric() || "[]".contains(c)), "_");
    let is_marker = ["pk", "fk", "uk"].contains(&&*word.to_ascii_lowercase());
    if word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') && !is_marker {
        word
    } else {
        format!("_{word}")
    }
}

/// The table with the columns of its keys, and a line for each foreign key.
fn entity(table: &Table) -> String {
    let (mut primary, mut unique, mut foreign) =
        (Vec::new(), Vec::new(), Vec::<&ForeignKey>::new());
    for rule in &table.constraints {
        match &rule.definition {
            Definition::PrimaryKey(key) => {
                primary = key.columns.iter().map(String::as_str).collect()
            }
            Definition::Unique(rule) if rule.condition.is_none() => {
                unique
                    .extend(rule.keys.iter().map(|it| it.as_column()).collect::<Option<Vec<_>>>());
            }
            Definition::ForeignKey(key) => foreign.push(key),
            _ => {}
        }
    }
    let name = quoted(&table.name.to_string());
    let mut attributes = String::new();
    for column in &table.columns {
        let markers = [
            primary.contains(&&*column.name).then_some("PK"),
            foreign.iter().any(|key| key.columns.contains(&column.name)).then_some("FK"),
            unique.iter().any(|key| key.contains(&&*column.name)).then_some("UK"),
        ];
        let markers = markers.into_iter().flatten().collect::<Vec<_>>().join(", ");
        if !markers.is_empty() {
            let (ty, shown) =
                (word(&column.ty.unlimited_sql().replace('"', "")), word(&column.name));
            let real = if shown == column.name {
                String::new()
            } else {
                format!(" {}", quoted(&column.name))
            };
            _ = writeln!(attributes, "        {ty} {shown} {markers}{real}");
        }
    }
    let mut text = match attributes.is_empty() {
        true => format!("    {name}\n"),
        false => format!("    {name} {{\n{attributes}    }}\n"),
    };
    for key in foreign {
        let is_in_key = |column: &&str| key.columns.iter().any(|it| it == column);
        let is_optional = table.columns.iter().any(|it| it.nullable && is_in_key(&&*it.name));
        let is_single =
            unique.iter().chain([&primary]).any(|it| !it.is_empty() && it.iter().all(is_in_key));
        let (parent, children) =
            (if is_optional { "|o" } else { "||" }, if is_single { "o|" } else { "o{" });
        let (target, label) = (quoted(&key.target.to_string()), quoted(&key.columns.join(", ")));
        _ = writeln!(text, "    {target} {parent}--{children} {name} : {label}");
    }
    text
}
