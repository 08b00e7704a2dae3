//! Users' databases and repositories hold the names and the SQL that version 0.1.0 gave their rules.

macro_rules! descriptions {
    ($($model:ty),*) => { vec![$(<$model>::__description()),*] };
}

#[allow(dead_code, reason = "no row is made")]
#[allow(clippy::duplicated_attributes, reason = "it takes a rule's twin for a repeat")]
mod models {
    include!("models.rs");
}

use constraints::build::Generator;
use constraints_core::catalog::{Fill, Table};
use constraints_core::model::schema::assemble;

const SNAPSHOT: &str = include_str!("schema.json");

fn tables() -> Vec<Table> {
    let mut tables = assemble(&models::all()).unwrap().tables;
    tables.sort_by_key(|table| table.name.clone());
    tables
}

#[test]
fn default_names_and_the_released_sql_never_change() {
    let mut snapshot: serde_json::Value = serde_json::from_str(SNAPSHOT).unwrap();
    let pinned: Vec<Table> = serde_json::from_value(snapshot["tables"].take()).unwrap();
    let tables = tables();
    assert_eq!(tables.len(), pinned.len());
    for (mut table, pinned) in tables.into_iter().zip(pinned) {
        for rule in &mut table.constraints {
            rule.definition = rule.definition.as_released();
        }
        for column in &mut table.columns {
            if let Some(Fill::Default(it) | Fill::Generated(it)) = &mut column.fill {
                *it = it.as_released();
            }
        }
        assert_eq!(table, pinned);
    }
}

#[test]
fn a_snapshot_of_format_1_is_current_for_the_same_models() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("schema.json"), SNAPSHOT).unwrap();
    let schema = constraints::__private::of_models(&models::all()).unwrap();
    Generator::new(&schema, &folder).check().unwrap();
}

#[test]
fn every_tree_is_read_back_as_it_was_stored() {
    for table in tables() {
        let stored = serde_json::to_string(&table).unwrap();
        assert_eq!(serde_json::from_str::<Table>(&stored).unwrap(), table);
    }
}
