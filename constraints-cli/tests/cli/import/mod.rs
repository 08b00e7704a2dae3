//! `import`. The folders `odd` and `random` hold what it writes, so they are compiled, linted and
//! checked by rustfmt with the tests. With `IMPORT_BLESS=1` the tests write them anew; to try other
//! random rules, set `IMPORT_SEED` too, and run the tests once more with the seed alone.

mod adopting;
mod odd;
mod random;
mod rules;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::{env, fs};

use constraints::Schema;
use constraints::build::Generator;
use constraints::prelude::*;

use crate::user::User;

fn files(folder: &Path) -> BTreeMap<String, String> {
    let read = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
    };
    fs::read_dir(folder).unwrap().map(|it| read(it.unwrap())).collect()
}

/// Imports the schema, and asserts that the models are those that were compiled. It gives the summary.
async fn imported(name: &str, sql: &str) -> (User, String) {
    let user = User::new().await;
    user.sql(sql).await;
    let summary = user.run(&format!("import --out {name}")).says(0, &[]).out;
    let (written, kept) = (
        files(&user.folder.path().join(name)),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/import").join(name),
    );
    if env::var_os("IMPORT_BLESS").is_some() {
        fs::remove_dir_all(&kept).unwrap();
        fs::create_dir(&kept).unwrap();
        written.iter().for_each(|(name, text)| fs::write(kept.join(name), text).unwrap());
    }
    let kept = files(&kept);
    assert!(written.keys().eq(kept.keys()), "{:?}", written.keys());
    written.iter().for_each(|(name, text)| assert_eq!(*text, kept[name], "{name}"));
    (user, summary)
}

fn assert_snapshot_is(user: &User, schema: &Schema) {
    let statements = |it: &Schema| it.create_sql().split("\n\n").map(str::to_owned).collect();
    let snapshot = constraints::build::snapshot(user.folder.migrations()).unwrap();
    let [stored, described]: [BTreeSet<String>; 2] = [&snapshot, schema].map(statements);
    assert_eq!(stored.symmetric_difference(&described).collect::<Vec<_>>(), [""; 0]);
    Generator::new(schema, user.folder.migrations()).check().unwrap();
}

async fn odd_schema() -> (User, String) {
    imported("odd", include_str!("odd.sql")).await
}

/// All about the tables but the spelling of expressions, which `drift` compares.
async fn structure(user: &User) -> BTreeSet<String> {
    let sql = "
        WITH own AS (SELECT *, oid::regclass::text AS name FROM pg_class
                     WHERE oid >= 16384 AND relkind IN ('r', 'p', 'S') AND relname !~ '^constraints_history')
        SELECT concat_ws(' ', name, relkind, relpersistence, pg_get_partkeydef(oid), pg_get_expr(relpartbound, oid),
                         obj_description(oid, 'pg_class')) FROM own
        UNION ALL SELECT concat_ws(' ', name, attnum, attname, format_type(atttypid, atttypmod), attnotnull, atthasdef,
                         attidentity, attgenerated, attcollation::regcollation, col_description(oid, attnum))
            FROM own JOIN pg_attribute ON attrelid = oid AND attnum > 0
        UNION ALL SELECT concat_ws(' ', name, conname, contype, conkey, convalidated,
                         CASE WHEN contype <> 'c' THEN pg_get_constraintdef(c.oid) END)
            FROM own JOIN pg_constraint c ON conrelid = own.oid
        UNION ALL SELECT CASE WHEN indisunique AND indexprs IS NOT NULL THEN indexrelid::regclass::text
                              ELSE pg_get_indexdef(indexrelid) END FROM own JOIN pg_index ON indrelid = oid
        UNION ALL SELECT concat_ws(' ', name, seqstart, seqincrement, seqmax) FROM own JOIN pg_sequence ON seqrelid = oid";
    user.sql(sql).await.into_iter().collect()
}

#[tokio::test]
async fn the_snapshot_is_what_the_models_describe() {
    let (user, _) = odd_schema().await;
    let schema = odd::schema().unwrap();
    assert_snapshot_is(&user, &schema);
    user.run("drift").says(0, &[]);
    user.run("migrate").says(0, &["nothing to apply"]);
}

#[tokio::test]
async fn the_models_create_the_same_tables_again() {
    let ((user, _), mut fresh) = (odd_schema().await, User::new().await);
    let schema = odd::schema().unwrap();
    fresh.sql(&schema.create_sql()).await;
    let (original, again) = (structure(&user).await, structure(&fresh).await);
    assert_eq!(original.symmetric_difference(&again).collect::<Vec<_>>(), [""; 0]);
    assert!(constraints::migrate::drift(&mut fresh.client, &schema).await.unwrap().is_empty());
}

#[tokio::test]
async fn the_summary_says_what_is_mirrored_and_what_is_left_alone() {
    let (_, summary) = odd_schema().await;
    let expected = [
        "validate in process",
        "odd on Back Office.Order Lines",
        "triggers:\n    shout on public.users",
        "policies:\n    own_row on public.users",
        "views:\n    public.names",
        "grants:\n    public.users",
        r#"features = ["build", "chrono", "ipnet", "decimal", "json", "uuid"]"#,
        r#"#[path = "odd/mod.rs"]"#,
    ];
    expected.iter().for_each(|it| assert!(summary.contains(it), "{it:?} is not in {summary}"));
    assert!(
        !summary.contains("users_name_check"),
        "a function of one expression is mirrored: {summary}"
    );
}

#[tokio::test]
async fn random_rules_come_back_with_the_servers_verdicts() {
    let seed = env::var("IMPORT_SEED").map_or(1, |it| it.parse().unwrap());
    let (user, _) = imported("random", &rules::schema(seed)).await;
    let schema = random::schema().unwrap();
    assert_snapshot_is(&user, &schema);
    user.run("drift").says(0, &[]);

    // Each original rule judges each row by itself, since an insert reports only the first that fails.
    let mut rng = fastrand::Rng::with_seed(seed);
    let rows: Vec<String> = (0..200).map(|id| rules::row(id, &mut rng)).collect();
    let judge = "
        CREATE TABLE verdict (id int, rule text, state text);
        ALTER TABLE sample RENAME TO original;
        CREATE TABLE sample (LIKE original);
        INSERT INTO sample VALUES ROWS;
        DO $$ DECLARE rule record; row sample; BEGIN
            CREATE TABLE one (LIKE original);
            FOR rule IN SELECT conname, pg_get_constraintdef(oid) AS sql FROM pg_constraint
                        WHERE conrelid = 'original'::regclass AND contype = 'c' LOOP
                EXECUTE 'ALTER TABLE one ADD CONSTRAINT rule ' || rule.sql;
                FOR row IN SELECT * FROM sample LOOP
                    BEGIN INSERT INTO one SELECT row.*;
                    EXCEPTION WHEN OTHERS THEN INSERT INTO verdict VALUES (row.id, rule.conname, SQLSTATE); END;
                END LOOP;
                TRUNCATE one;
                ALTER TABLE one DROP CONSTRAINT rule;
            END LOOP;
        END $$";
    user.sql(&judge.replace("ROWS", &rows.join(", "))).await;

    let (mut decided, mut refused) = (0, 0);
    for (id, values) in (0..).zip(&rows) {
        let row = random::Sample::get(&user.client, id).await.unwrap();
        let left: Vec<String> =
            row.left_to_database().into_iter().map(|it| it.to_string()).collect();
        let violations = row.validate().err();
        let found = violations
            .iter()
            .flat_map(|it| it.iter())
            .map(|it| format!("{} {}", it.constraint().unwrap(), it.sqlstate()));
        let mut expected =
            user.sql(&format!("SELECT rule || ' ' || state FROM verdict WHERE id = {id}")).await;
        expected.retain(|it| !left.iter().any(|name| it.split(' ').next() == Some(name)));
        (decided, refused) = (decided + rules::COUNT - left.len(), refused + expected.len());
        let (found, expected) = (BTreeSet::from_iter(found), BTreeSet::from_iter(expected));
        assert_eq!(found.symmetric_difference(&expected).collect::<Vec<_>>(), [""; 0], "{values}");
    }
    let all = rows.len() * rules::COUNT;
    assert!(
        decided > all * 3 / 4 && refused > all / 10,
        "{decided} decided and {refused} refused of {all}"
    );
}
