//! Stored rows that break a new rule.

use std::collections::BTreeSet;

use constraints::migrate::{BrokenRule, ErrorKind};
use constraints::{Message, Schema};

use crate::project::{Folder, assert_matches, assert_says, catalog, models, rows, started, until};

fn loose() -> Schema {
    models! { struct Item { #[column(primary_key)] id: i32, a: Option<i32>, b: Option<i32>, note: Option<String> } }
}

const ROWS: &str = "INSERT INTO item VALUES (1, 1, 5, 'x'), (2, 2, 1, 'long'), (3, 1, 2, NULL), (10, NULL, NULL, 'X'), (11, NULL, 0, 'y ')";

/// The audit and the failed run say the same; once the rows are gone, running again finishes.
async fn assert_found(new: Schema, wanted: &[(&str, &[i32])]) {
    let folder = Folder::of(&[&loose()]);
    folder.generator(&new).allow_loss("item.note").write("strict").unwrap();
    let migrator = folder.migrator().messages(&new);
    let (_database, mut client) = started(&folder, ROWS).await;
    let told = |rules: &[BrokenRule]| -> Vec<(String, Vec<i32>)> {
        let keys = |rule: &BrokenRule| {
            rule.keys().iter().map(|key| key[0].parse().unwrap()).collect::<Vec<_>>()
        };
        assert!(rules.iter().all(|rule| rule.count() == rule.keys().len() as u64));
        rules.iter().map(|rule| (rule.message().unwrap().to_owned(), keys(rule))).collect()
    };
    let wanted: Vec<_> =
        wanted.iter().map(|(message, keys)| ((*message).to_owned(), keys.to_vec())).collect();

    let before = catalog(&client).await;
    let audit = migrator.audit(&client).await.unwrap();
    assert_eq!((told(audit.broken_rules()), audit.unchecked()), (wanted.clone(), &[][..]));
    assert_eq!(catalog(&client).await, before);

    let error = migrator.run(&mut client).await.unwrap_err();
    assert_eq!(
        (error.kind(), told(error.broken_rules())),
        (ErrorKind::BrokenRules, wanted.clone()),
        "{error}"
    );
    assert_eq!(rows(&client, "SELECT 1 FROM pg_index WHERE NOT indisvalid").await, [""; 0]);

    let table =
        &rows(&client, "SELECT coalesce(to_regclass('thing'), to_regclass('item'))").await[0];
    let keys: Vec<i32> = wanted.into_iter().flat_map(|(_, keys)| keys).collect();
    client.execute(&format!("DELETE FROM {table} WHERE id = ANY ($1)"), &[&keys]).await.unwrap();
    // An index build reads deleted rows for as long as any older transaction lasts, even another test's.
    let now = rows(&client, "SELECT pg_current_xact_id()").await.remove(0);
    until(&client, &format!("SELECT WHERE pg_snapshot_xmin(pg_current_snapshot()) > '{now}'"))
        .await;
    migrator.run(&mut client).await.unwrap();
    assert_matches(&mut client, &new).await;
}

macro_rules! item_with {
    ($($rule:tt)*) => {
        models! {
            #[constraint($($rule)*, message = "No.")]
            struct Item { #[column(primary_key)] id: i32, a: Option<i32>, b: Option<i32>, note: Option<String> }
        }
    };
}

#[tokio::test]
async fn each_kind_of_rule_gives_its_message_and_its_rows() {
    assert_found(item_with!(check = a > 1), &[("No.", &[1, 3])]).await;
    assert_found(item_with!(unique(a)), &[("No.", &[1, 3])]).await;
    assert_found(item_with!(unique(a, nulls_not_distinct)), &[("No.", &[1, 3, 10, 11])]).await;
    assert_found(
        item_with!(unique(note.to_lowercase(), condition = id != 2)),
        &[("No.", &[1, 10])],
    )
    .await;
    assert_found(
        item_with!(foreign_key(b, references = Item, on_delete = cascade)),
        &[("No.", &[1, 11])],
    )
    .await;
}

#[tokio::test]
async fn an_exclusion_gives_its_overlaps_and_its_backward_spans() {
    let new = item_with!(exclude(overlaps(a..b), condition = id < 10));
    let backward =
        new.messages().iter().find(|it| it.sqlstate() == "22000").unwrap().message().to_owned();
    assert_found(new, &[(&backward, &[2]), ("No.", &[1, 3])]).await;
}

#[tokio::test]
async fn a_mended_row_that_an_old_transaction_still_sees_is_explained() {
    let folder = Folder::of(&[&loose(), &item_with!(exclude(overlaps(a..b)))]);
    let (database, holder) = started(&folder, "INSERT INTO item VALUES (1, 2, 1)").await;
    let mut client = database.connect().await;
    rows(&holder, "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1").await;
    rows(&client, "DELETE FROM item").await;
    assert_says(
        folder.migrator().run(&mut client).await.unwrap_err(),
        &["22000", "older transactions"],
    );
}

#[tokio::test]
async fn a_column_gives_its_own_messages_as_the_application_words_them() {
    let required = models! { struct Item { #[column(primary_key)] id: i32, a: i32, b: Option<i32>, note: Option<String> } };
    let required =
        required.override_message(Message::for_required("item", "a").text("Give a.")).unwrap();
    assert_found(required, &[("Give a.", &[10, 11])]).await;
    let short = models! { struct Item { #[column(primary_key)] id: i32, a: Option<i32>, b: Option<i32>, #[column(varchar = 1)] note: Option<String> } };
    let short =
        short.override_message(Message::for_limit("item", "note").text("Be brief.")).unwrap();
    assert_found(short, &[("Be brief.", &[2])]).await;
}

#[tokio::test]
async fn the_audit_sees_renamed_converted_and_new_columns_before_they_exist() {
    let new = models! {
        #[model(renamed_from = "item")]
        #[constraint(check = total < 9, message = "Too much.")]
        struct Thing {
            #[column(primary_key)] id: i32,
            a: Option<i32>,
            #[column(renamed_from = "b")] c: Option<i64>,
            note: Option<String>,
            #[column(default = 4)] extra: i64,
            #[column(generated = c + extra)] total: Option<i64>,
        }
    };
    assert_found(new, &[("Too much.", &[1])]).await;
}

#[tokio::test]
async fn numbers_that_do_not_fit_are_found_and_text_that_is_no_number_is_reported() {
    let old = models! { struct Item { #[column(primary_key)] id: i32, a: i32, b: rust_decimal::Decimal, c: String } };
    let new = models! { struct Item { #[column(primary_key)] id: i32, a: i16, #[column(numeric(3, 1))] b: rust_decimal::Decimal, c: i32 } };
    let folder = Folder::of(&[&old]);
    ["item.a", "item.b", "item.c"]
        .into_iter()
        .fold(folder.generator(&new), |it, name| it.allow_loss(name))
        .write("less")
        .unwrap();
    let (_database, client) = started(
        &folder,
        "INSERT INTO item VALUES (1, -32768, 99.95, '1'), (2, 32768, -99.94, 'two')",
    )
    .await;
    let told = [
        "the new type of a: id = 2\n",
        "the new type of b: id = 1\n",
        "the new type of c: id = 2\n",
    ];
    assert_says(folder.migrator().audit(&client).await.unwrap(), &told);
}

#[tokio::test]
async fn a_rule_keeps_its_message_through_later_renames() {
    let strict = models! { #[constraint(check = a > 1, unique(a, condition = a > 0))] struct Item { a: i32 } };
    let renamed = models! {
        #[model(schema = "shop", renamed_from = "item")]
        #[constraint(check = b > 1, message = "More.")]
        #[constraint(unique(b, condition = b > 0), message = "Taken.")]
        struct Thing { #[column(renamed_from = "a")] b: i32 }
    };
    let folder = Folder::of(&[&models! { struct Item { a: Option<i32> } }, &strict, &renamed]);
    let (_database, client) = started(&folder, "INSERT INTO item VALUES (1), (1), (NULL)").await;
    let audit = folder.migrator().messages(&renamed).audit(&client).await.unwrap();
    assert_eq!(audit.broken_rules().iter().filter_map(BrokenRule::message).count(), 3, "{audit}");
    assert_says(audit, &["More. 2 rows of item", "Taken. 2 rows of item"]);
}

#[tokio::test]
async fn many_rows_are_counted_and_the_first_keys_listed() {
    let old = models! { struct Seat { #[column(primary_key)] hall: String, #[column(primary_key)] number: i32 } };
    let new = models! {
        #[constraint(check = number <= 5, message = "Halls have five seats.")]
        struct Seat { #[column(primary_key)] hall: String, #[column(primary_key)] number: i32 }
    };
    let folder = Folder::of(&[&old, &new]);
    let (_database, mut client) =
        started(&folder, "INSERT INTO seat SELECT 'A', generate_series(1, 500)").await;
    let error = folder.migrator().messages(&new).run(&mut client).await.unwrap_err();
    let line = "Halls have five seats. 495 rows of seat break seat_number_check: (hall, number) = (A, 6), (A, 7)";
    assert_says(&error, &["0003_change_validate", line, "(A, 15) and more"]);
    assert_eq!(
        (error.broken_rules()[0].table(), error.broken_rules()[0].constraint()),
        ("seat", Some("seat_number_check"))
    );
}

#[tokio::test]
async fn a_rule_that_needs_an_earlier_pending_migration_is_listed_as_unchecked() {
    let (old, wider) =
        (models! { struct Item { a: i32 } }, models! { struct Item { a: i32, b: Option<i32> } });
    let folder = Folder::of(&[&old, &wider, &models! { struct Item { a: i32, b: i32 } }]);
    let (_database, mut client) = started(&folder, "INSERT INTO item VALUES (1)").await;
    assert_says(
        folder.migrator().audit(&client).await.unwrap(),
        &[r#"not checked: required "b" of "item""#],
    );
    assert_says(
        folder.migrator().run(&mut client).await.unwrap_err(),
        &["1 row of item breaks NOT NULL on b: ctid = (0,1)"],
    );
}

#[tokio::test]
async fn the_overlaps_found_by_sorting_are_those_that_a_join_finds() {
    let old = models! { struct Span { #[column(primary_key)] id: i32, k: i32, a: Option<rust_decimal::Decimal>, b: Option<rust_decimal::Decimal> } };
    let new = models! {
        #[constraint(exclude(k, overlaps(a..b)), name = "open")]
        #[constraint(exclude(k, overlaps(a..=b)), name = "closed")]
        struct Span { #[column(primary_key)] id: i32, k: i32, a: Option<rust_decimal::Decimal>, b: Option<rust_decimal::Decimal> }
    };
    let folder = Folder::of(&[&old, &new]);
    let fill = "SELECT setseed(0.5); INSERT INTO span SELECT n, n / 4, nullif(a, 0), nullif(a + floor(random() * 4), 9)
                FROM (SELECT n, floor(random() * 10) AS a FROM generate_series(1, 2000) n) AS drawn";
    let (_database, client) = started(&folder, fill).await;
    let audit = folder.migrator().audit(&client).await.unwrap();
    let mut joined = BTreeSet::new();
    for (name, bounds) in [("open", "[)"), ("closed", "[]")] {
        let sql = format!(
            "SELECT count(DISTINCT x.id) FROM span x JOIN span y
             ON x.k = y.k AND x.id <> y.id AND numrange(x.a, x.b, '{bounds}') && numrange(y.a, y.b, '{bounds}')"
        );
        joined.insert((name, rows(&client, &sql).await[0].parse().unwrap()));
    }
    assert_eq!(
        audit
            .broken_rules()
            .iter()
            .map(|it| (it.constraint().unwrap(), it.count()))
            .collect::<BTreeSet<_>>(),
        joined
    );
}
