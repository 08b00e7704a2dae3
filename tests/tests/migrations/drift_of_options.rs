//! Drift of named types, columns' options, indexes, keys and partitions.

use chrono::{DateTime, Utc};
use constraints::migrate::DriftKind::{Different, Missing, NotValidated, Undeclared};
use constraints::migrate::drift;
use constraints::types::{CiText, Range};
use constraints::{Model, Schema, SqlType};
use constraints_tests::Database;

use crate::project::rows;

#[derive(SqlType)]
#[sql_type(native = "mood")]
enum Mood {
    Sad,
    Fine,
}

#[derive(SqlType)]
#[sql_type(domain = "code", schema = "app", varchar = 8, not_null, default = "x", collation = "C")]
#[constraint(check = self.chars().count() >= 1, name = "filled")]
struct Code(String);

#[derive(SqlType)]
#[sql_type(domain = "short")]
struct Short(Code);

#[derive(Model)]
#[model(unlogged, comment = "Shops.")]
#[model(index(nulls_last(desc(score)), include(mood), condition = score > 0, with(fillfactor = 70), name = "best"))]
#[model(index(opclass(title, "gin_trgm_ops"), using = "gin", name = "similar"))]
#[model(index(collate(title, "POSIX"), sorted.to_lowercase(), name = "listed"))]
#[constraint(primary_key(number, id, include(score), deferrable), name = "pk")]
#[constraint(unique(id, index), name = "one_id")]
#[constraint(foreign_key(parent, references = Shop(id), deferrable, match_full), name = "up")]
#[constraint(exclude(score, overlaps(open)), name = "apart")]
#[constraint(check = score < 100, not_valid, name = "low")]
struct Shop {
    #[column(serial)]
    id: i32,
    #[column(identity = always)]
    number: i64,
    parent: Option<i32>,
    #[column(comment = "Out of 100.")]
    score: i32,
    title: String,
    #[column(collation = "C")]
    sorted: String,
    #[column(char = 2)]
    country: String,
    #[column(precision = 3)]
    seen: DateTime<Utc>,
    #[column(sql_type = "tsvector")]
    words: String,
    #[column(default = Mood::Fine)]
    mood: Mood,
    moods: Vec<Mood>,
    code: Short,
    mail: CiText,
    open: Range<i32>,
}

#[derive(Model)]
#[model(partition_by = range(at, n), index(n, name = "by_n"))]
#[model(partition(name = "old", from = [minvalue, minvalue], to = ["2026-01-01 00:00:00", 5]), partition(name = "rest", default))]
struct Event {
    at: DateTime<Utc>,
    n: i64,
}

#[derive(Model)]
#[model(partition_by = list(land), partition(name = "eu", values = ["de", "fr", None]))]
struct Office {
    #[column(varchar = 2)]
    land: Option<String>,
}

#[derive(Model)]
#[model(partition_by = hash(n), partition(name = "even", modulus = 2, remainder = 0))]
struct Shard {
    n: i32,
}

fn schema() -> Schema {
    constraints::schema![Shop, Event, Office, Shard]
        .unwrap()
        .extension("pg_trgm")
        .extension_in("tcn", "app")
}

/// The list for the schema's database after this SQL, which is then undone.
async fn after(client: &mut tokio_postgres::Client, sql: &str) -> Vec<constraints::migrate::Drift> {
    rows(client, &format!("BEGIN; {sql}")).await;
    rows(client, "SET transaction_read_only = on; SET LOCAL TimeZone = 'Asia/Tokyo'").await;
    let found = drift(client, &schema()).await.unwrap();
    rows(client, "ROLLBACK").await;
    found
}

fn attach(table: &str, partition: &str, bound: &str) -> String {
    format!(
        "ALTER TABLE {table} DETACH PARTITION {partition}; ALTER TABLE {table} ATTACH PARTITION {partition} FOR VALUES {bound}"
    )
}

#[tokio::test]
async fn what_means_the_same_or_is_not_the_models_is_no_drift() {
    let (_database, mut client) = Database::with(&schema().create_sql()).await;
    let harmless = [
        "",
        "ALTER TABLE shop VALIDATE CONSTRAINT low",
        "ALTER TABLE shop ALTER code DROP NOT NULL",
        "ALTER DOMAIN app.code DROP CONSTRAINT filled; ALTER DOMAIN app.code ADD CONSTRAINT filled CHECK (NOT 1 > length(VALUE))",
        "COMMENT ON TABLE event IS 'Theirs.'; CREATE INDEX ON shop (title); ALTER INDEX listed SET (fillfactor = 50)",
        "CREATE TABLE us PARTITION OF office FOR VALUES IN ('us')",
        &attach("office", "eu", "IN (NULL, 'fr', 'de')"),
    ];
    for sql in harmless {
        assert_eq!(after(&mut client, sql).await, [], "{sql}");
    }
}

#[tokio::test]
async fn each_change_is_listed_and_nothing_else() {
    let index = |name: &str, rest: &str| {
        format!("DROP INDEX \"{name}\"; CREATE INDEX \"{name}\" ON shop {rest}")
    };
    let best = |from: &str, to: &str| {
        index(
            "best",
            &"(score DESC NULLS LAST) INCLUDE (mood) WITH (fillfactor = 70) WHERE score > 0"
                .replace(from, to),
        )
    };
    let rule = |name: &str, rest: &str| {
        format!("ALTER TABLE shop DROP CONSTRAINT {name}, ADD CONSTRAINT {name} {rest}")
    };
    let filled = "ALTER DOMAIN app.code DROP CONSTRAINT filled; ALTER DOMAIN app.code ADD CONSTRAINT filled CHECK";
    let cases = [
        ("DROP EXTENSION tcn", Missing, "extension tcn"),
        ("ALTER EXTENSION tcn SET SCHEMA public", Different, "extension tcn"),
        ("ALTER TYPE mood ADD VALUE 'happy'", Different, "type mood"),
        ("ALTER TYPE mood RENAME VALUE 'sad' TO 'low'", Different, "type mood"),
        ("ALTER DOMAIN short SET DEFAULT 'y'", Different, "type short"),
        ("ALTER DOMAIN app.code DROP NOT NULL", Different, "type app.code"),
        ("ALTER DOMAIN app.code DROP CONSTRAINT filled", Missing, "constraint app.code.filled"),
        (&format!("{filled} (length(VALUE) >= 2)"), Different, "constraint app.code.filled"),
        (
            &format!("{filled} (length(VALUE) >= 1) NOT VALID"),
            NotValidated,
            "constraint app.code.filled",
        ),
        ("ALTER TABLE shop ALTER code TYPE app.code", Different, "column shop.code"),
        ("ALTER TABLE shop ALTER moods TYPE text[]", Different, "column shop.moods"),
        ("ALTER TABLE shop ALTER mood SET DEFAULT 'sad'", Different, "column shop.mood"),
        ("ALTER TABLE shop ALTER mail TYPE text", Different, "column shop.mail"),
        ("ALTER TABLE shop ALTER country TYPE char(3)", Different, "column shop.country"),
        ("ALTER TABLE shop ALTER seen TYPE timestamptz", Different, "column shop.seen"),
        ("ALTER TABLE shop ALTER words TYPE text", Different, "column shop.words"),
        ("ALTER TABLE shop ALTER sorted TYPE text", Different, "column shop.sorted"),
        ("ALTER TABLE shop ALTER id DROP DEFAULT", Different, "column shop.id"),
        ("ALTER SEQUENCE shop_id_seq RENAME TO other", Different, "column shop.id"),
        ("ALTER SEQUENCE shop_id_seq OWNED BY NONE", Different, "column shop.id"),
        ("ALTER TABLE shop ALTER number SET GENERATED BY DEFAULT", Different, "column shop.number"),
        (
            "CREATE DOMAIN needed int NOT NULL; ALTER TABLE shop ADD more needed",
            Undeclared,
            "column shop.more",
        ),
        ("ALTER TABLE shop SET LOGGED", Different, "table shop"),
        ("COMMENT ON TABLE shop IS NULL", Missing, "comment on shop"),
        ("COMMENT ON COLUMN shop.score IS 'Out of 10.'", Different, "comment on shop.score"),
        ("DROP INDEX best", Missing, "index shop.best"),
        (&best(" NULLS LAST", ""), Different, "index shop.best"),
        (&best("DESC", ""), Different, "index shop.best"),
        (&best("INCLUDE (mood)", ""), Different, "index shop.best"),
        (&best("70", "80"), Different, "index shop.best"),
        (&best("> 0", "> 1"), Different, "index shop.best"),
        (&index("similar", "USING gist (title gist_trgm_ops)"), Different, "index shop.similar"),
        (&index("listed", "(title, lower(sorted))"), Different, "index shop.listed"),
        (
            &index("listed", r#"(title COLLATE "POSIX" text_pattern_ops, lower(sorted))"#),
            Different,
            "index shop.listed",
        ),
        (
            &index("listed", r#"(title COLLATE "POSIX", lower(sorted) COLLATE "POSIX")"#),
            Different,
            "index shop.listed",
        ),
        ("DROP INDEX by_n; CREATE INDEX by_n ON ONLY event (n)", NotValidated, "index event.by_n"),
        (&rule("pk", "PRIMARY KEY (number, id) INCLUDE (score)"), Different, "constraint shop.pk"),
        (
            &rule("pk", "PRIMARY KEY (id, number) INCLUDE (score) DEFERRABLE"),
            Different,
            "constraint shop.pk",
        ),
        (
            &rule("up", "FOREIGN KEY (parent) REFERENCES shop (id) DEFERRABLE"),
            Different,
            "constraint shop.up",
        ),
        (
            "ALTER TABLE shop ALTER CONSTRAINT up INITIALLY DEFERRED",
            Different,
            "constraint shop.up",
        ),
        (
            &rule("apart", "EXCLUDE USING gist (score WITH <>, open WITH &&)"),
            Different,
            "constraint shop.apart",
        ),
        ("DROP TABLE rest", Missing, "partition rest"),
        ("ALTER TABLE event DETACH PARTITION old", Different, "partition old"),
        ("ALTER TABLE old SET UNLOGGED", Different, "partition old"),
        (
            &attach("event", "old", "FROM (MINVALUE, MINVALUE) TO ('2026-01-01 00:00+01', 5)"),
            Different,
            "partition old",
        ),
        (
            &attach("event", "old", "FROM (MINVALUE, MINVALUE) TO ('2026-01-01 00:00Z', MAXVALUE)"),
            Different,
            "partition old",
        ),
        (&attach("office", "eu", "IN ('de', 'fr')"), Different, "partition eu"),
        (&attach("shard", "even", "WITH (MODULUS 2, REMAINDER 1)"), Different, "partition even"),
    ];
    let (_database, mut client) = Database::with(&schema().create_sql()).await;
    for (damage, kind, object) in cases {
        let found = after(&mut client, damage).await;
        let listed: Vec<_> = found.iter().map(|it| (it.kind(), it.object())).collect();
        assert_eq!(listed, [(kind, object)], "{damage}: {found:?}");
    }
}

#[tokio::test]
async fn an_index_and_a_domains_rule_are_found_under_other_names() {
    let (_database, mut client) = Database::with(&schema().create_sql()).await;
    let found = after(
        &mut client,
        "ALTER INDEX best RENAME TO top; ALTER DOMAIN app.code RENAME CONSTRAINT filled TO theirs",
    )
    .await;
    assert_eq!(
        found.iter().map(|it| it.other_name()).collect::<Vec<_>>(),
        [Some("theirs"), Some("top")]
    );
}
