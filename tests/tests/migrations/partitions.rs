//! Partitions, and the indexes and rules of a partitioned table in use.

use constraints::build::ErrorKind;
use constraints::{RawSql, Schema};

use crate::owner::Owner;
use crate::project::{Folder, assert_says, models};

macro_rules! events {
    ($(#[$meta:meta])* $(, $option:meta)?) => {
        models! {
            struct Source { #[column(primary_key)] id: i32 }
            #[model(partition_by = range(day))]
            $(#[$meta])*
            struct Event { day: i32, $(#[$option])? source: i32 }
        }
    };
}

fn start() -> Schema {
    events!(#[model(partition(name = "early", from = 0, to = 10), partition(name = "late", from = 10, to = 20))])
}

fn constrained() -> Schema {
    events!(
        #[model(partition(name = "early", from = 0, to = 10), partition(name = "late", from = 10, to = 20))]
        #[model(index(source))]
        #[constraint(primary_key(day, source))]
        #[constraint(unique(source, day, deferrable))]
        #[constraint(unique(day, condition = source > 0))]
        #[constraint(check = source < 100)],
        constraint(foreign_key(references = Source(id)))
    )
}

const ROWS: &str = "INSERT INTO source VALUES (1); INSERT INTO event VALUES (1, 1), (11, 1)";
const INDEX_NAMES: &str =
    "SELECT indexname FROM pg_indexes WHERE tablename IN ('early', 'first') ORDER BY 1";

#[tokio::test]
async fn indexes_and_rules_are_added_one_partition_at_a_time() {
    let mut owner = Owner::between(&start(), constrained(), ROWS).await;
    assert_eq!(owner.warnings, "");
    let last = owner.folder.last_version();
    owner.folder.migrator().run_to(&mut owner.client, last - 1).await.unwrap();

    // The last file holds the locks, so it must build no index and read no row.
    let before = owner.storage().await;
    let finish = owner.folder.read(&format!("{last:04}_change_finish.up.sql"));
    let scans = "SELECT sum(seq_scan + coalesce(idx_scan, 0)) FROM pg_stat_xact_user_tables WHERE relname IN ('early', 'late')";
    let counts = owner.ask(&format!("BEGIN; {scans}; {finish}; {scans}; ROLLBACK")).await;
    assert_eq!(counts[0], counts[1]);
    owner.up().await;
    assert_eq!(owner.storage().await, before);
    assert_eq!(
        owner.ask(INDEX_NAMES).await,
        ["early_day_idx", "early_pkey", "early_source_day_key", "early_source_idx"]
    );
    assert_eq!(owner.refusal("INSERT INTO event VALUES (2, 7)").await, "23503 event_source_fkey");

    owner.folder.migrator().revert_to(&mut owner.client, last - 1).await.unwrap();
    owner.up().await;
    owner.down().await;
}

#[tokio::test]
async fn partitions_that_are_not_declared_get_every_index_and_rule() {
    let theirs = "CREATE TABLE theirs PARTITION OF event DEFAULT PARTITION BY HASH (day);
        CREATE TABLE inner_one PARTITION OF theirs FOR VALUES WITH (MODULUS 1, REMAINDER 0);
        CREATE INDEX early_source_idx ON early (source)";
    let mut owner =
        Owner::between(&start(), constrained(), &format!("{theirs}; {ROWS}, (50, 1)")).await;
    owner.run().await;
    assert_eq!(owner.ask("SELECT FROM pg_index WHERE NOT indisvalid").await, [""; 0]);
    assert_says(owner.refusal("INSERT INTO event VALUES (50, 1)").await, &["23505"]);
    assert_says(owner.refusal("INSERT INTO event VALUES (51, 7)").await, &["23503"]);
    owner.down().await;
}

#[tokio::test]
async fn rows_that_break_a_new_rule_are_named_before_any_partition_has_it() {
    let owner = Owner::between(&start(), constrained(), &format!("{ROWS}, (11, 1), (12, 7)")).await;
    assert_says(
        owner.audit().await,
        &["2 rows of event break event_pkey", "1 row of event breaks event_source_fkey"],
    );
}

#[tokio::test]
async fn what_a_partition_has_from_its_table_is_renamed_along() {
    let new = models! {
        struct Source { #[column(primary_key)] id: i32 }
        #[model(partition_by = range(day), index(origin))]
        #[model(partition(name = "first", renamed_from = "early", from = 0, to = 10), partition(name = "late", schema = "old", from = 10, to = 20))]
        #[constraint(primary_key(day, origin))]
        #[constraint(unique(origin, day, deferrable))]
        #[constraint(unique(day, condition = origin > 0))]
        #[constraint(check = origin < 100)]
        struct Event { day: i32, #[column(renamed_from = "source")] #[constraint(foreign_key(references = Source(id)))] origin: i32 }
    };
    let mut owner = Owner::between(&constrained(), new, ROWS).await;
    let names = owner.ask(INDEX_NAMES).await;
    owner.up().await;
    assert_eq!(
        owner.ask(INDEX_NAMES).await,
        ["first_day_idx", "first_origin_day_key", "first_origin_idx", "first_pkey"]
    );
    assert_eq!(owner.refusal("INSERT INTO event VALUES (2, 7)").await, "23503 event_origin_fkey");
    owner.down().await;
    assert_eq!((owner.ask(INDEX_NAMES).await, &*owner.warnings), (names, ""));
}

#[tokio::test]
async fn removing_a_partition_is_a_loss() {
    let new = events!(#[model(partition(name = "first", from = 0, to = 10), partition(name = "late", from = 10, to = 20))]);
    let refusal = Folder::of(&[&start()]).generator(&new).write("change").unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Loss);
    assert_says(refusal, &["partition `early` and all of its rows", r#"renamed_from = "early""#]);

    let mut owner = Owner::losing(&["early"], &start(), new, ROWS).await;
    owner.up().await;
    assert_eq!(owner.ask("TABLE event").await, ["11|1"]);
    owner.down().await;
}

#[tokio::test]
async fn a_bound_moves_only_where_no_row_is_left_outside() {
    let new = events!(#[model(partition(name = "early", from = minvalue, to = 12), partition(name = "late", from = 12, to = 20))]);
    let mut owner = Owner::between(&start(), new, ROWS).await;
    assert_says(&owner.warnings, &["checked for their new bounds"]);
    assert_says(owner.fails().await, &["23514", "late"]);
    owner.assert_unchanged().await;
    owner.ask("UPDATE event SET day = 15 WHERE day = 11").await;
    owner.up().await;
    owner.down().await;
    assert_eq!(owner.ask("SELECT day FROM event ORDER BY 1").await, ["1", "15"]);
}

#[tokio::test]
async fn a_new_partition_takes_no_rows_from_the_default_one() {
    let old = events!(#[model(partition(name = "rest", default))]);
    let new = events!(#[model(partition(name = "rest", default), partition(name = "early", from = 0, to = 10))]);
    let mut owner = Owner::between(&old, new, ROWS).await;
    assert_says(&owner.warnings, &["default partition is searched"]);
    assert_says(owner.fails().await, &["23514", "rest"]);
    assert_eq!(owner.ask("DELETE FROM event WHERE day = 1 RETURNING day").await, ["1"]);
    owner.up().await;
    owner.down().await;
}

#[tokio::test]
async fn a_partition_that_raw_sql_made_keeps_its_rows_when_it_is_declared() {
    let with = |schema: Schema, name: &str, bound: &str| {
        let create = format!("CREATE TABLE {name} PARTITION OF event {bound}");
        schema.with(RawSql::new(name, create, format!("DROP TABLE {name}"))).unwrap()
    };
    let early = || with(events!(), "early", "FOR VALUES FROM (0) TO ('10')");
    for (bound, files) in [
        ("FOR VALUES FROM (10) TO (20)", 1),
        ("FOR VALUES FROM (10) TO (MAXVALUE)", 2),
        ("DEFAULT", 2),
    ] {
        let mut owner = Owner::between(&with(early(), "late", bound), start(), ROWS).await;
        assert_eq!(owner.folder.last_version(), files, "{bound}");
        owner.up().await;
        owner.down().await;
        assert_eq!(owner.ask("TABLE early UNION ALL TABLE late").await, ["1|1", "11|1"]);
    }
}

#[test]
fn another_modulus_is_refused() {
    let old = models! { #[model(partition_by = hash(id), partition(name = "h", modulus = 1, remainder = 0))] struct T { id: i32 } };
    let new = models! {
        #[model(partition_by = hash(id), partition(name = "h", modulus = 2, remainder = 0), partition(name = "i", modulus = 2, remainder = 1))]
        struct T { id: i32 }
    };
    assert_says(
        Folder::of(&[&old]).generator(&new).write("change").unwrap_err(),
        &["partition `h`", "copy the rows"],
    );
}
