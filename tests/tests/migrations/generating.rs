//! What is written, what is not, and what is refused.

use constraints::build::ErrorKind;
use constraints::{RawSql, Schema};

use crate::project::{Folder, assert_says, models};
use crate::{hotel, lint};

fn guest() -> Schema {
    models! {
        #[constraint(check = age >= 18, message = "Too young.")]
        #[constraint(unique(name))]
        struct Guest { #[column(primary_key)] id: i64, name: String, age: i32 }
    }
}

/// The refusal, after which the folder is as it was.
#[track_caller]
fn refused(old: &Schema, new: &Schema, kind: ErrorKind) -> String {
    let folder = Folder::of(&[old]);
    let before = folder.contents();
    let error = folder.generator(new).write("change").unwrap_err();
    assert_eq!((error.kind(), folder.contents()), (kind, before), "{error}");
    error.to_string()
}

#[test]
fn a_message_an_order_or_a_second_run_writes_nothing() {
    let reworded = models! {
        #[constraint(unique(name), message = "Taken.")]
        #[constraint(check = age >= 18, code = "young")]
        struct Guest { age: i32, name: String, #[column(primary_key)] id: i64 }
    };
    let folder = Folder::of(&[&guest()]);
    let before = folder.contents();
    for schema in [guest(), reworded] {
        assert!(folder.write(&schema, "again").files().is_empty());
        folder.generator(&schema).check().unwrap();
    }
    assert_eq!(folder.contents(), before);
}

#[test]
fn reformatted_sql_writes_nothing() {
    let with = |sql| guest().with(RawSql::new("i", sql, "DROP INDEX i")).unwrap();
    let folder = Folder::of(&[&with("CREATE INDEX i ON guest (age)")]);
    folder
        .generator(&with("create index i -- for reports\r\n  on \"guest\"(age)"))
        .check()
        .unwrap();
    assert!(folder.generator(&with("CREATE INDEX i ON guest (name)")).check().is_err());
}

#[test]
fn the_same_models_give_the_same_bytes() {
    let contents = || Folder::of(&[&hotel::first(), &hotel::second()]).contents();
    assert_eq!(contents(), contents());
}

#[test]
fn four_new_rules_take_the_lock_safe_form() {
    let old = models! {
        struct Room { #[column(primary_key)] id: i64, next: i64, code: Option<i32> }
    };
    let new = models! {
        struct Room {
            #[column(primary_key)] id: i64,
            #[constraint(foreign_key(references = Room))] next: i64,
            #[constraint(check = code > 0, unique)] code: i32,
        }
    };
    let folder = Folder::of(&[&old]);
    assert_eq!(folder.write(&new, "rules").warnings(), [""; 0]);
    assert_eq!(
        folder.stems()[1..],
        ["0002_rules", "0003_rules_validate", "0004_rules_index", "0005_rules_finish"]
    );
    assert_eq!(folder.read("0002_rules.up.sql").matches(" NOT VALID;").count(), 3);
    assert!(folder.read("0004_rules_index.up.sql").starts_with("-- no-transaction\n"));
    assert!(
        folder
            .stems()
            .iter()
            .all(|stem| !folder.read(&format!("{stem}.up.sql")).contains("-- Locks"))
    );
    assert_eq!(lint::undeclared(&folder), [""; 0]);
}

#[test]
fn what_has_no_safe_form_is_declared_in_the_header_and_in_a_warning() {
    let old = models! { struct Room { #[column(primary_key)] id: i32, a: i32 } };
    let cases = [
        (models! { struct Room { #[column(primary_key)] id: i64, a: i32 } }, "rewritten"),
        (
            models! { #[constraint(exclude(overlaps(id..a)))] struct Room { #[column(primary_key)] id: i32, a: i32 } },
            "is built",
        ),
        (
            models! { struct Room { #[column(primary_key)] id: i32, a: i32, #[column(generated = a + 1)] b: i32 } },
            "every row",
        ),
        (
            models! { struct Room { #[column(primary_key)] id: i32, a: i32, #[column(server_default = sql("gen_random_uuid()"))] b: uuid::Uuid } },
            "every row",
        ),
    ];
    for (new, reason) in cases {
        let folder = Folder::of(&[&old]);
        assert_says(
            folder.write(&new, "slow").warnings().join("\n"),
            &["0002_slow.up.sql locks \"room\"", reason],
        );
        assert_says(folder.read("0002_slow.up.sql"), &["-- Locks: \"room\" while", reason]);
    }
}

#[test]
fn squawk_finds_only_what_the_headers_declare() {
    assert_eq!(lint::undeclared(&Folder::of(&[&hotel::first(), &hotel::second()])), [""; 0]);
}

#[test]
fn a_dropped_column_is_refused_with_the_rename_that_looks_likely() {
    let new = models! {
        struct Guest { #[column(primary_key)] id: i64, note: Option<String>, full_name: Option<String>, age: i32 }
    };
    let advice = "If it became `full_name`, write `#[column(renamed_from = \"name\")]`";
    assert_says(
        refused(&guest(), &new, ErrorKind::Loss),
        &["column `guest.name`", advice, "CONSTRAINTS_ALLOW_LOSS=guest.name`"],
    );
}

#[test]
fn a_dropped_table_is_refused_with_the_rename_that_looks_likely() {
    let new = models! {
        struct Room { #[column(primary_key)] id: i64 }
        struct Visitor { #[column(primary_key)] id: i64, name: String, age: i32 }
    };
    assert_says(
        refused(&guest(), &new, ErrorKind::Loss),
        &["table `guest`", "`visitor`", "#[model(renamed_from = \"guest\")]"],
    );
    let unlike = models! { struct Room { #[column(primary_key)] id: i64 } };
    assert!(!refused(&guest(), &unlike, ErrorKind::Loss).contains("renamed_from"));
}

#[test]
fn each_loss_must_be_allowed_by_its_own_name() {
    let new = models! { struct Guest { #[column(primary_key)] id: i64, age: i16 } };
    let folder = Folder::of(&[&guest()]);
    let generator = folder.generator(&new).allow_loss("guest.name").allow_loss("guest");
    assert_says(generator.write("less").unwrap_err(), &["`guest.age`", "integer", "smallint"]);
    generator.allow_loss("guest.age").write("less").unwrap();
    assert_says(
        folder.read("0002_less.up.sql"),
        &["loses column `guest.name`", "loses column `guest.age`"],
    );
}

#[test]
fn replacing_a_raw_table_is_a_loss() {
    let with = |sql| guest().with(RawSql::new("log", sql, "DROP TABLE log")).unwrap();
    let refusal = refused(
        &with("CREATE TABLE log (a int)"),
        &with("CREATE TABLE log (a int, b int)"),
        ErrorKind::Loss,
    );
    assert_says(refusal, &["raw SQL object `log`", "CONSTRAINTS_ALLOW_LOSS=log"]);
}

#[test]
fn raw_sql_that_no_transaction_can_hold_is_refused_before_it_is_written() {
    let index = RawSql::new("i", "CREATE INDEX i ON guest (age); COMMIT", "DROP INDEX i");
    assert_says(
        refused(&guest(), &guest().with(index).unwrap(), ErrorKind::Refused),
        &["COMMIT", "raw SQL"],
    );
}

#[test]
fn a_key_that_may_succeed_a_custom_constraint_is_built_before_that_is_dropped() {
    let old = models! { #[constraint(custom = hotel::NotReserved)] struct Guest { email: String } };
    let folder = Folder::of(&[
        &old,
        &models! { #[constraint(unique(email))] struct Guest { email: String } },
    ]);
    assert_says(folder.read("0002_change.up.sql"), &["CREATE UNIQUE INDEX CONCURRENTLY"]);
    assert_says(folder.read("0003_change_finish.up.sql"), &["DROP CONSTRAINT", "USING INDEX"]);
}

#[test]
fn a_new_required_column_is_refused_with_the_way_out() {
    let new = models! { struct Guest { #[column(primary_key)] id: i64, name: String, age: i32, city: String } };
    assert_says(
        refused(&guest(), &new, ErrorKind::Refused),
        &["`guest.city`", "#[column(default = ..)]", "`Option`"],
    );
}

#[test]
fn a_rename_that_could_mean_two_things_is_refused() {
    let old = models! { struct Pair { a: i32, b: i32 } };
    let swap = models! { struct Pair { #[column(renamed_from = "b")] a: i32, #[column(renamed_from = "a")] b: i32 } };
    let over = models! { struct Pair { #[column(renamed_from = "b")] a: i32 } };
    let both = models! { struct Pair { a: i32, #[column(renamed_from = "b")] c: i32, #[column(renamed_from = "b")] d: i32 } };
    for (new, reason) in
        [(swap, "both exist"), (over, "both exist"), (both, "are both `renamed_from`")]
    {
        assert_says(refused(&old, &new, ErrorKind::Refused), &["pair.", reason]);
    }
}

#[test]
fn partitioning_a_table_is_refused_with_the_way_out() {
    let new = models! { #[model(partition_by = "HASH (a)")] struct Pair { a: i32 } };
    assert_says(
        refused(&models! { struct Pair { a: i32 } }, &new, ErrorKind::Refused),
        &["`pair`", "copy the rows"],
    );
}

#[test]
fn a_name_that_is_no_file_name_is_refused() {
    let folder = Folder::new();
    for name in ["", "../up", "add rooms", "a.down", &"a".repeat(300)] {
        assert_eq!(folder.generator(&guest()).write(name).unwrap_err().kind(), ErrorKind::Usage);
    }
    assert_eq!(folder.contents(), []);
}

#[test]
fn what_the_server_refuses_of_a_partition_key_is_refused_first() {
    let old = models! { #[model(partition_by = "RANGE (day, (n + 1))")] struct Log { day: i32, n: i32, id: i32 } };
    let cases = [
        (
            models! { #[model(partition_by = "RANGE (day, (n + 1))")] struct Log { day: i64, n: i32, id: i32 } },
            "`log.day`",
        ),
        (
            models! { #[model(partition_by = "RANGE (day, (n + 1))")] struct Log { day: i32, id: i32 } },
            "`log.n`",
        ),
        (
            models! { #[model(partition_by = "RANGE (day, (n + 1))")] struct Log { day: i32, n: i32, #[column(primary_key)] id: i32 } },
            "add `day`",
        ),
        (
            models! { #[model(partition_by = "RANGE (day, (n + 1))")] struct Log { #[constraint(unique)] day: i32, n: i32, id: i32 } },
            "has an expression",
        ),
    ];
    for (new, reason) in cases {
        assert_says(refused(&old, &new, ErrorKind::Refused), &["partition key", reason]);
    }
}
