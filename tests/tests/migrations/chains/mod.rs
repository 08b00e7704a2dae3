//! Random chains of schema changes, each applied, reverted and applied again.
//!
//! `CHAINS=500` runs more of them, and `FIRST_CHAIN=n` starts at another seed.

mod design;
mod mutation;
mod partitions;
mod soundness;
mod types;

use std::collections::BTreeSet;

use constraints::build::{ErrorKind, Generated};
use constraints::{Schema, migrate, quote_name};
use constraints_tests::Database;
use fastrand::Rng;
use tokio_postgres::Client;

use self::design::{Design, Field, Model, Source};
use crate::lint;
use crate::project::{Folder, assert_same, catalog, rows};

const STEPS: usize = 8;
/// Users' SQL in a rule cannot be audited before what it names is there.
const NOT_THERE_YET: [&str; 5] = [
    "function one()",
    "type \"",
    "schema \"side\"",
    "invalid input value for enum",
    "operator does not exist",
];
const RESET: &str = "DROP SCHEMA IF EXISTS public, side CASCADE; CREATE SCHEMA public;";

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

/// Replaces every table's rows with the first `count`, past triggers and foreign keys.
async fn fill(client: &Client, design: &Design, count: u8) {
    let refill = |model: &Model| {
        let fields = model.fields.iter().filter(|it| !matches!(it.source, Source::Generated(..)));
        let value = |field: &Field| {
            let text = if field.ty.array { "ARRAY[n]" } else { "n" };
            (quote_name(&field.name), format!("{text}::text::{}", field.ty.sql()))
        };
        let (names, values): (Vec<_>, Vec<_>) = fields.map(value).unzip();
        let (table, names, values) = (model.name.sql(), names.join(", "), values.join(", "));
        format!(
            "DELETE FROM {table}; INSERT INTO {table} ({names}) OVERRIDING SYSTEM VALUE SELECT {values} FROM generate_series(1, {count}) n;"
        )
    };
    let sql: String = design.models.iter().map(refill).collect();
    rows(
        client,
        &format!("SET session_replication_role = replica; {sql} RESET session_replication_role"),
    )
    .await;
}

async fn assert_rows_survive(client: &Client, now: &Design, other: &Design, context: &str) {
    for (model, other) in now.models.iter().filter_map(|it| Some((it, other.model(it.id)?))) {
        let kept: Vec<&Field> =
            model.fields.iter().filter(|it| other.field(it.id).is_some()).collect();
        let names: Vec<String> =
            kept.iter().map(|it| now.number(&quote_name(&it.name), it.ty)).collect();
        let found = rows(
            client,
            &format!("SELECT {} FROM {} ORDER BY 1", names.join(", "), model.name.sql()),
        )
        .await;
        assert_eq!(found, ["1", "2", "3"].map(|n| vec![n; kept.len()].join("|")), "{context}");
    }
}

/// Allows what the refusal names, and says whether there was one. `None` if a rename is ambiguous.
fn generate(folder: &Folder, schema: &Schema) -> Option<(Generated, bool)> {
    let error = match folder.generator(schema).write("step") {
        Ok(generated) => return Some((generated, false)),
        Err(error) if error.to_string().contains("but both exist already") => return None,
        Err(error) => error,
    };
    assert_eq!(error.kind(), ErrorKind::Loss, "{error}");
    let text = error.to_string();
    let names = text.split_once("CONSTRAINTS_ALLOW_LOSS=").unwrap().1.split_once('`').unwrap().0;
    let generator = names.split(',').fold(folder.generator(schema), |it, name| it.allow_loss(name));
    Some((generator.write("step").unwrap(), true))
}

/// Returns how many migrations it tried.
async fn chain(seed: u64) -> usize {
    let ((_live, mut client), (_fresh, fresh)) =
        (Database::with("").await, Database::with("").await);
    let (mut rng, folder, mut tried) = (Rng::with_seed(seed), Folder::new(), 0);
    let (mut before, mut catalog_before) = (Design::default(), BTreeSet::new());
    for step in 0..STEPS {
        let design = mutation::next(&mut rng, &before);
        let schema = constraints::Schema::from(design.catalog(&before));
        let start = folder.last_version();
        let Some((generated, is_lossy)) = generate(&folder, &schema) else { continue };
        let read = |path: &std::path::PathBuf| {
            let down = path.to_str().unwrap().replace(".up.", ".down.");
            let [up, down] =
                [path.as_path(), down.as_ref()].map(|it| std::fs::read_to_string(it).unwrap());
            format!("{}\n{up}\n{down}\n", path.display())
        };
        let context = format!(
            "{}seed {seed}, step {step}",
            generated.files().iter().map(read).collect::<String>()
        );
        let fail =
            |error: migrate::Error| -> Vec<migrate::Migration> { panic!("{context}: {error}") };
        assert!(folder.write(&schema, "again").files().is_empty(), "{context}");

        rows(&fresh, &format!("{RESET} {}", schema.create_sql())).await;
        let (wanted, migrator) = (catalog(&fresh).await, folder.migrator());
        let audit = migrator.audit(&client).await.unwrap();
        assert!(audit.broken_rules().is_empty(), "{context}: {audit}");
        assert!(
            audit
                .unchecked()
                .iter()
                .all(|it| NOT_THERE_YET.iter().any(|reason| it.contains(reason))),
            "{context}: {audit}"
        );
        migrator.run(&mut client).await.unwrap_or_else(fail);
        assert_same(&catalog(&client).await, &wanted, &context);
        assert_rows_survive(&client, &design, &before, &context).await;

        assert_eq!(migrate::drift(&mut client, &schema).await.unwrap(), [], "{context}");

        // What was lost cannot come back, and without it the old rules need not hold.
        if is_lossy {
            fill(&client, &design, 0).await;
        }
        migrator
            .revert_to(&mut client, rng.i64(start..=folder.last_version()))
            .await
            .unwrap_or_else(fail);
        migrator.run(&mut client).await.unwrap_or_else(fail);
        migrator.revert_to(&mut client, start).await.unwrap_or_else(fail);
        assert_same(&catalog(&client).await, &catalog_before, &format!("{context}, reverted"));
        if !is_lossy {
            assert_rows_survive(&client, &before, &design, &context).await;
        }
        migrator.run(&mut client).await.unwrap_or_else(fail);
        assert_same(&catalog(&client).await, &wanted, &format!("{context}, again"));
        fill(&client, &design, 3).await;
        (before, catalog_before, tried) =
            (design, wanted, tried + usize::from(!generated.files().is_empty()));
    }
    let hazards = lint::undeclared(&folder);
    assert!(hazards.is_empty(), "seed {seed}: {hazards:#?}");
    tried
}

#[tokio::test]
async fn any_chain_of_changes_ends_as_create_sql_does_and_reverts() {
    let (first, count) = (setting("FIRST_CHAIN", 0), setting("CHAINS", 12));
    let (mut tried, mut failed) = (0, Vec::new());
    for seed in first..first + count {
        match tokio::spawn(chain(seed)).await {
            Ok(count) => tried += count as u64,
            Err(_) => failed.push(seed),
        }
    }
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    assert!(tried > count * STEPS as u64 / 2, "only {tried} steps made a migration");
}
