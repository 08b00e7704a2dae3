//! Indexes, and the options of keys and tables.

use constraints::RawSql;
use constraints::build::ErrorKind;
use constraints::types::{CiText, Range};

use crate::owner::Owner;
use crate::project::{Folder, assert_says, models};

const POSTS: &str = "INSERT INTO post VALUES (1, 'a', 1), (2, 'b', 1)";

fn plain() -> constraints::Schema {
    models! { struct Post { #[column(primary_key)] id: i32, title: String, score: i32 } }
}

fn indexed() -> constraints::Schema {
    let schema = models! {
        #[model(index(opclass(title, "gin_trgm_ops"), using = "gin"))]
        #[model(index(nulls_last(desc(score)), collate(title, "C"), include(id), condition = score > 0, with(fillfactor = 70)))]
        #[model(index(title.to_lowercase(), name = "by_title"))]
        #[constraint(unique(desc(id), title, index))]
        struct Post { #[column(primary_key)] id: i32, title: String, #[column(index)] score: i32 }
    };
    schema.extension("pg_trgm")
}

#[tokio::test]
async fn indexes_are_built_and_dropped_concurrently_in_both_directions() {
    for (old, new) in [(plain(), indexed()), (indexed(), plain())] {
        let mut owner = Owner::between(&old, new, POSTS).await;
        let texts = owner.folder.contents().into_iter().filter(|it| !it.0.starts_with("0001"));
        let texts: String = texts.map(|it| String::from_utf8(it.1).unwrap()).collect();
        assert_eq!(
            (texts.matches("INDEX CONCURRENTLY").count(), texts.contains("-- Locks")),
            (10, false)
        );
        owner.up().await;
        owner.down().await;
    }
}

#[tokio::test]
async fn indexes_are_renamed_along_and_not_rebuilt() {
    let new = models! {
        #[model(renamed_from = "post", index(opclass(name, "gin_trgm_ops"), using = "gin"))]
        #[model(index(nulls_last(desc(votes)), collate(name, "C"), include(id), condition = votes > 0, with(fillfactor = 70)))]
        #[model(index(name.to_lowercase(), name = "by_name"))]
        #[constraint(unique(desc(id), name, index))]
        struct Article {
            #[column(primary_key)] id: i32,
            #[column(renamed_from = "title")] name: String,
            #[column(index, renamed_from = "score")] votes: i32,
        }
    };
    let mut owner = Owner::between(&indexed(), new.extension("pg_trgm"), POSTS).await;
    let before = owner.storage().await;
    owner.up().await;
    owner.down().await;
    assert_eq!(owner.storage().await, before);
}

#[tokio::test]
async fn an_index_that_is_replaced_is_there_after_every_file() {
    let raw = RawSql::new("ranking", "CREATE INDEX ranking ON post (score)", "DROP INDEX ranking");
    let declared = models! {
        #[model(index(id, score, name = "ranking"))]
        struct Post { #[column(primary_key)] id: i32, title: String, score: i32 }
    };
    for old in [plain().with(raw).unwrap(), declared] {
        let new = models! {
            #[model(index(desc(score), name = "ranking"))]
            struct Post { #[column(primary_key)] id: i32, title: String, score: i32 }
        };
        let mut owner = Owner::between(&old, new, POSTS).await;
        for version in 2..=owner.folder.last_version() {
            owner.folder.migrator().run_to(&mut owner.client, version).await.unwrap();
            assert!(
                !owner
                    .ask("SELECT FROM pg_indexes WHERE indexname LIKE 'ranking%'")
                    .await
                    .is_empty()
            );
        }
        owner.up().await;
        owner.down().await;
    }
}

#[tokio::test]
async fn a_rule_that_stays_not_valid_reads_no_row_until_it_is_to_be_valid() {
    let unchecked = models! {
        #[constraint(check = score > 1, not_valid, name = "good")]
        #[constraint(foreign_key(score, references = Post(id), deferrable, match_full), not_valid)]
        struct Post { #[column(primary_key)] id: i32, title: String, score: i32 }
    };
    let mut owner =
        Owner::between(&plain(), unchecked.clone(), "INSERT INTO post VALUES (1, 'a', 0)").await;
    owner.up().await;
    assert_eq!(
        (&*owner.warnings, &*owner.refusal("INSERT INTO post VALUES (2, 'b', 1)").await),
        ("", "23514 good")
    );

    let checked = models! {
        #[constraint(check = score > 1, name = "good")]
        struct Post { #[column(primary_key)] id: i32, title: String, score: i32 }
    };
    let mut owner = Owner::between(&unchecked, checked, "").await;
    owner.up().await;
    owner.down().await;
}

#[tokio::test]
async fn exclusions_on_ranges_and_keys_that_ignore_case_are_audited() {
    let old = models! { struct Stay { #[column(primary_key)] id: i32, room: i32, #[constraint(unique)] guest: String, days: Range<i32> } };
    let new = models! {
        #[constraint(exclude(room, overlaps(days)), name = "free")]
        #[constraint(exclude(with_operator(room, "<>"), overlaps(days)), name = "alone")]
        struct Stay { #[column(primary_key)] id: i32, room: i32, #[constraint(unique)] guest: CiText, days: Range<i32> }
    };
    let rows = "INSERT INTO stay VALUES (1, 1, 'a', '[1,3)'), (2, 1, 'b', '[2,4)'), (3, 2, 'c', '[3,5)'), (4, 1, 'A', 'empty')";
    let mut owner = Owner::between(&old.extension("citext"), new, rows).await;
    assert_says(
        owner.audit().await,
        &[
            "break free: id = 1, 2\n",
            "break alone: id = 2, 3\n",
            "break stay_guest_key: id = 1, 4\n",
        ],
    );
    owner.ask("DELETE FROM stay WHERE id IN (2, 4)").await;
    owner.up().await;
    owner.down().await;
}

#[tokio::test]
async fn comments_collations_and_persistence_change_in_both_directions() {
    let old = models! {
        #[model(comment = "Old.")]
        struct Blog { #[column(primary_key, serial)] id: i32, #[column(comment = "Gone.")] name: String }
        struct Post { #[constraint(foreign_key(references = Blog(id)))] blog: i32 }
    };
    let new = models! {
        #[model(unlogged, comment = "It's new.")]
        struct Blog { #[column(primary_key, serial, comment = "Key.")] id: i32, #[column(collation = "C")] name: String }
        #[model(unlogged)]
        struct Post { #[constraint(foreign_key(references = Blog(id)))] blog: i32 }
    };
    let mut owner =
        Owner::between(&old, new, "INSERT INTO blog VALUES (1, 'a'); INSERT INTO post VALUES (1)")
            .await;
    assert_says(&owner.warnings, &[r#""post" while it is rewritten as logged or unlogged"#]);
    owner.up().await;
    owner.down().await;
}

#[test]
fn an_extension_that_is_no_longer_needed_leaves_the_snapshot_and_stays_installed() {
    let folder = Folder::of(&[&plain().extension("pg_trgm")]);
    assert_eq!(folder.generator(&plain()).check().unwrap_err().kind(), ErrorKind::Outdated);
    folder.write(&plain(), "change");
    assert_says(folder.read("0002_change.up.sql"), &["\"pg_trgm\". It stays installed"]);
    assert!(!folder.read("schema.json").contains("pg_trgm"));
}

#[tokio::test]
async fn an_extension_is_moved_by_a_role_that_may() {
    let [old, new] = ["one", "two"].map(|schema| plain().extension_in("pg_trgm", schema));
    let mut owner = Owner::between(&old, new, "RESET ROLE").await;
    let schema = "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm'";
    owner.up().await;
    assert_eq!(owner.ask(schema).await, ["two"]);
    owner.down().await;
    assert_eq!(owner.ask(schema).await, ["one"]);
}
