//! Folders as merges, editors and crashes leave them.

use std::fs;

use constraints::Schema;
use constraints::build::ErrorKind;
use constraints::migrate::Migrator;
use constraints_tests::Database;

use crate::project::{Folder, assert_says, models, names};

fn base() -> Schema {
    models! { struct Tag { id: i32 } }
}

fn checked() -> Schema {
    models! { struct Tag { #[constraint(check = id > 0)] id: i32 } }
}

#[track_caller]
fn assert_unsound(folder: &Folder, parts: &[&str]) {
    let (before, schema) = (folder.contents(), checked());
    for error in [
        folder.generator(&schema).check().unwrap_err(),
        folder.generator(&schema).write("next").unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::Folder, "{error}");
        assert_says(error, parts);
    }
    assert_eq!(folder.contents(), before);
}

#[test]
fn two_branches_that_each_added_a_migration_are_noticed_even_if_renumbered() {
    let (ours, theirs) = (Folder::of(&[&base(), &checked()]), Folder::of(&[&base()]));
    theirs.write(&models! { struct Tag { id: i32, note: Option<String> } }, "note");
    ours.put("0002_note.up.sql", theirs.read("0002_note.up.sql"));
    assert_unsound(&ours, &["0002_change.up.sql", "0002_note.up.sql", "two branches"]);

    ours.remove("0002_note.up.sql");
    ours.put("0004_note.up.sql", theirs.read("0002_note.up.sql"));
    assert_unsound(&ours, &["schema.json", "0004_note", "two branches"]);
}

#[test]
fn a_snapshot_that_cannot_be_used_is_named_with_the_cause() {
    let folder = Folder::of(&[&base()]);
    let good = folder.read("schema.json");
    let column = r#"{"name": "id", "type": "integer"}"#;
    let cases = [
        (
            good.replace("  \"tables\"", "<<<<<<< HEAD\n=======\n>>>>>>> other\n  \"tables\""),
            "line 6 is a merge conflict",
        ),
        (r#"{"format": 3, "anything": []}"#.to_owned(), "format 3, from a newer release"),
        (good[..good.len() / 2].to_owned(), "not a snapshot"),
        (String::new(), "not a snapshot"),
        (good.replace("integer", "money!"), "unknown column type `money!`"),
        (good.replace(column, &format!("{column}, {column}")), "`tag.id` twice"),
    ];
    for (text, cause) in cases {
        folder.put("schema.json", text);
        assert_unsound(&folder, &["schema.json", cause]);
    }
    folder.remove("schema.json");
    assert_unsound(&folder, &["schema.json", "missing"]);
}

#[test]
fn an_emptied_or_deleted_generated_file_is_noticed() {
    let folder = Folder::of(&[&base(), &checked()]);
    folder.put("0003_change_validate.up.sql", "\n");
    assert_unsound(&folder, &["0003_change_validate.up.sql", "empty"]);
    folder.remove("0003_change_validate.up.sql");
    assert_unsound(&folder, &["0003_change_validate.down.sql", "no 0003_change_validate.up.sql"]);
    folder.remove("0003_change_validate.down.sql");
    assert_unsound(&folder, &["0003_change_validate.up.sql, which is missing"]);
}

#[test]
fn a_file_that_cannot_run_is_named_with_the_cause() {
    let utf16: Vec<u8> = "\u{feff}SELECT 1".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let cases: [(&str, &[u8], &str); 13] = [
        ("0002_a.up.sql", b"SELECT 1;\nSELECT 'caf\xe9'", "line 2 is not UTF-8"),
        ("0002_a.up.sql", &utf16, "UTF-16"),
        ("0002_a.up.sql", b"<<<<<<< HEAD\n", "conflict"),
        ("0002_a.up.sql", b"BEGIN; SELECT 1; COMMIT;", "remove `BEGIN`"),
        ("0002_a.up.sql", b"-- no-transaction\nBEGIN; SELECT 1;", "no COMMIT"),
        (
            "0002_a.up.sql",
            b"\n-- no-transaction\nCREATE INDEX CONCURRENTLY i ON t (a)",
            "very first line",
        ),
        ("0002_a.up.sql", b"-- Audit: rule\n--   SELECT 1", "cannot read `-- Audit: rule`"),
        ("seed.sql", b"", "named like"),
        ("0002.sql", b"", "named like"),
        ("0000_a.sql", b"", "named like"),
        ("0002_a.UP.SQL", b"", "named like"),
        ("0002_a.up.sql.txt", b"", "named like"),
        ("99999999999999999999_a.sql", b"", "named like"),
    ];
    for (name, bytes, cause) in cases {
        let folder = Folder::of(&[&base()]);
        folder.put(name, bytes);
        assert_unsound(&folder, &[name, cause]);
        assert_says(Migrator::from_folder(folder.path()).unwrap_err(), &[name, cause]);
    }
}

#[test]
fn hand_written_files_take_their_place_and_other_files_are_left_alone() {
    let folder = Folder::of(&[&base()]);
    for name in ["0007_seed.sql", "README.md", "._0001_start.up.sql", "0001_start.up.sql~"] {
        folder.put(name, "INSERT INTO tag VALUES (1)");
    }
    folder.generator(&base()).check().unwrap();
    assert!(folder.write(&checked(), "check").files()[0].ends_with("0008_check.up.sql"));
}

#[tokio::test]
async fn a_byte_order_mark_and_line_ends_change_neither_behaviour_nor_checksum() {
    let unique = models! { struct Tag { #[constraint(unique)] id: i32 } };
    let (unix, windows) = (Folder::of(&[&base(), &unique]), Folder::new());
    for (name, _) in unix.contents() {
        windows
            .put(&name, format!("\u{feff}{}", unix.read(&name).trim_end().replace('\n', "\r\n")));
    }
    windows.generator(&unique).check().unwrap();
    let (_database, mut client) = Database::with("").await;
    assert_eq!(names(&windows.migrator().run(&mut client).await.unwrap()), unix.stems());
    assert_eq!(unix.migrator().run(&mut client).await.unwrap(), []);
}

#[test]
fn a_generation_that_fails_half_way_leaves_the_folder_as_it_was() {
    let folder = Folder::of(&[&base()]);
    let before = folder.contents();
    fs::create_dir(folder.path().join("0003_change_validate.down.sql")).unwrap();
    let error = folder.generator(&checked()).write("change").unwrap_err();
    assert_eq!((error.kind(), folder.contents()), (ErrorKind::Io, before));
}

#[test]
fn the_files_of_a_killed_generation_count_for_nothing_and_are_replaced() {
    let (whole, killed) = (Folder::of(&[&base(), &checked()]), Folder::of(&[&base()]));
    killed.put(".schema.json.new", whole.read("schema.json"));
    killed.put(".unfinished", "0002_other.up.sql\n0002_other.down.sql\n");
    killed.put("0002_other.up.sql", "-- Generated by constraints: other.\nALTER TA");

    killed.generator(&base()).check().unwrap();
    assert_eq!(format!("{:?}", killed.migrator()), r#"Migrator["0001_start"]"#);
    killed.write(&checked(), "change");
    assert_eq!(killed.contents(), whole.contents());
}

#[test]
fn generations_at_the_same_time_write_one_migration() {
    let folder = Folder::of(&[&base()]);
    std::thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(|| folder.write(&checked(), "change")))
    });
    assert_eq!(folder.contents(), Folder::of(&[&base(), &checked()]).contents());
}

fn read(names: &[&str]) -> Result<Migrator, constraints::migrate::Error> {
    let folder = Folder::new();
    for name in names {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        folder.put(name, "SELECT 1");
    }
    Migrator::from_folder(folder.path())
}

#[test]
fn another_tools_layout_is_named_and_not_skipped() {
    let cases: [(&[&str], &str); 12] = [
        (&["2030-01-01-000000_start/up.sql"], "subfolder"),
        (&["1_a.sql", "20300101000000_next/migration.sql"], "subfolder"),
        (&["deploy/start.sql"], "subfolder"),
        (&["1_a.sql", "later/more/2_b.sql"], "subfolder"),
        (&["V1__start.sql"], "named like"),
        (&["V1__start.rs"], "would not be run"),
        (&["1_a.sql", "2_b.sql.gz"], "would not be run"),
        (&["1_a.sql", "2_b"], "would not be run"),
        (&["1_a.sql", "2_a-DOWN.sql"], "named as a reverse"),
        (&["1_a.sql", "2_a_rollback.sql"], "named as a reverse"),
        (&["1_a.sql", "1_undo.sql"], "named as a reverse"),
        (&["1_a.sql", "1_a.undo.sql"], "named like"),
    ];
    for (names, cause) in cases {
        assert_says(read(names).unwrap_err(), &[names[names.len() - 1], cause]);
    }
}

#[test]
fn archives_notes_and_the_sources_of_steps_may_stand_beside_the_migrations() {
    let names = [
        "5_price_rollback.sql",
        "5_fill.rs",
        "6_plan.md",
        "archive/1_a.sql",
        "seeds/dev.sql",
        "_next/6_b.sql",
    ];
    assert_eq!(format!("{:?}", read(&names).unwrap()), r#"Migrator["5_price_rollback"]"#);
}
