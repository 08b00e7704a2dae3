//! How the cost of generating a migration grows with the number of models.
//!
//! `cargo run --release -p constraints-benches --bin diffing`

use std::error::Error;
use std::time::{Duration, Instant};

use constraints::Schema;
use constraints::build::Generator;
use constraints_core::catalog::{
    Action, BaseType, Catalog, Column, ColumnType, Constraint, Deferral, Definition, ForeignKey,
    Key, PrimaryKey, QualifiedName, Table, Unique, View,
};
use constraints_core::sql::Expression;

/// Models that each refer to the one before, with a view for every tenth. Once `changed`, every one
/// has a new name, a renamed column, a wider type, a required column and a stricter rule.
fn schema(models: usize, changed: bool) -> Result<Schema, Box<dyn Error>> {
    let pick = |old: &str, new: &str| if changed { new } else { old }.to_owned();
    let name = |at: usize| QualifiedName {
        schema: None,
        name: format!("{}_{at:05}", pick("table", "model")),
    };
    let column = |name: &str, base| Column::new(name, ColumnType::of(base));
    let table = |at: usize| {
        let rule = |suffix: &str, definition| Constraint {
            name: format!("{}_{suffix}", name(at)),
            definition,
            not_valid: false,
        };
        let label = pick("title", "label");
        let parent = ForeignKey {
            columns: vec!["parent".to_owned()],
            target: name(at.saturating_sub(1)),
            target_columns: vec!["id".to_owned()],
            on_delete: Action::Cascade,
            on_delete_columns: Vec::new(),
            on_update: Action::NoAction,
            deferral: Deferral::NotDeferrable,
            match_full: false,
        };
        let keys = vec![Key::column(label.clone())];
        let unique = Unique { keys, ..Unique::default() };
        Table {
            renamed_from: changed.then(|| format!("table_{at:05}")),

            columns: vec![
                column("id", BaseType::BIGINT),
                column("parent", BaseType::BIGINT),
                Column {
                    renamed_from: changed.then(|| "title".to_owned()),
                    ..column(&label, BaseType::TEXT)
                },
                column("amount", if changed { BaseType::BIGINT } else { BaseType::INTEGER }),
                Column { nullable: !changed, ..column("note", BaseType::TEXT) },
            ],
            constraints: vec![
                rule("pkey", Definition::PrimaryKey(PrimaryKey::new(vec!["id".to_owned()]))),
                rule(
                    "amount_check",
                    Definition::Check(Expression::raw(pick("\"amount\" >= 0", "\"amount\" > 0"))),
                ),
                rule(&format!("{label}_key"), Definition::Unique(unique)),
                rule("parent_fkey", Definition::ForeignKey(parent)),
            ],
            ..Table::new(name(at), Vec::new())
        }
    };
    let view = |at: usize| View {
        name: QualifiedName { schema: None, name: format!("total_{at:05}") },
        query: format!("SELECT sum(amount) AS total FROM {}", name(at)),
        columns: vec![column("total", BaseType::NUMERIC)],
        comment: None,
    };
    let (tables, views) =
        ((0..models).map(table).collect(), (0..models).step_by(10).map(view).collect());
    Ok(Schema::from(Catalog { tables, views, ..Catalog::default() }))
}

/// The best times to find no change, as every build does, and to plan the change to all models.
fn measure(models: usize) -> Result<[Duration; 2], Box<dyn Error>> {
    let (old, new, folder) = (schema(models, false)?, schema(models, true)?, tempfile::tempdir()?);
    Generator::new(&old, &folder).write("start")?;
    let best = |schema: &Schema, is_current: bool| {
        let time = |_| {
            let started = Instant::now();
            let result = Generator::new(schema, &folder).check();
            let took = started.elapsed();
            assert!(
                result.is_ok() == is_current && !format!("{result:?}").contains("But first"),
                "{result:?}"
            );
            took
        };
        (0..15).map(time).min().unwrap_or_default()
    };
    Ok([best(&old, true), best(&new, false)])
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut previous: Option<[Duration; 2]> = None;
    println!("{:>7} {:>22} {:>22}", "models", "no change", "every model changed");
    for models in [10, 100, 1000, 10_000] {
        let times = measure(models)?;
        let [same, changed] = [0, 1].map(|at| match previous {
            Some(before) => {
                format!("{:.2?} ({:.1} times)", times[at], times[at].div_duration_f64(before[at]))
            }
            None => format!("{:.2?}", times[at]),
        });
        println!("{models:>7} {same:>22} {changed:>22}");
        previous = Some(times);
    }
    Ok(())
}
