//! squawk's verdict on generated files.

use std::path::Path;
use std::process::Command;

use crate::project::Folder;

/// The rules that are off, none of which is about a lock that is held for long. `docs/migrations.md`
/// gives the reasons.
const OFF: [&str; 26] = [
    "require-lock-timeout",
    "require-statement-timeout",
    "prefer-robust-stmts",
    "prefer-text-field",
    "prefer-bigint-over-int",
    "prefer-bigint-over-smallint",
    "prefer-timestamp-tz",
    "require-enum-value-ordering",
    "ban-alter-domain-with-add-constraint",
    "ban-create-domain-with-constraint",
    "ban-char-field",
    "ban-alter-identity",
    "ban-drop-generated-expression",
    "ban-drop-column",
    "ban-drop-constraint",
    "ban-drop-default",
    "ban-drop-function",
    "ban-drop-not-null",
    "ban-drop-sequence",
    "ban-drop-table",
    "ban-drop-type",
    "ban-drop-view",
    "ban-set-schema",
    "renaming-column",
    "renaming-object",
    "renaming-table",
];

/// squawk cannot know the old type or the rows, so for these rules a header's note counts too.
const NOTED: [(&str, &str); 4] = [
    ("changing-column-type", "is not rewritten"),
    ("require-concurrent-partition-detach", "is detached under its table's lock"),
    ("adding-required-field", "This fails if"),
    ("require-concurrent-index-deletion", "is dropped under its table's lock"),
];

fn squawk() -> Command {
    let installed = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/tools/bin/squawk");
    Command::new(if installed.exists() { &installed } else { Path::new("squawk") })
}

/// Each finding's file, rule and line.
fn findings(files: &[&Path], in_transaction: bool) -> Vec<(String, String, usize)> {
    if files.is_empty() {
        return Vec::new();
    }
    let output = squawk()
        .args(["--reporter=json", "--pg-version=15.0", &format!("--exclude={}", OFF.join(","))])
        .args(in_transaction.then_some("--assume-in-transaction"))
        .args(files)
        .output()
        .expect("squawk is on PATH or in target/tools/bin; scripts/install-tools installs it");
    let found: Vec<serde_json::Value> =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let read = |it: &serde_json::Value| {
        let text = |key: &str| it[key].as_str().unwrap().to_owned();
        (text("file"), text("rule_name"), it["line"].as_u64().unwrap().try_into().unwrap())
    };
    found.iter().map(read).collect()
}

/// The findings on a table that the file's header does not declare locked.
pub fn undeclared(folder: &Folder) -> Vec<String> {
    let files: Vec<_> =
        folder.contents().into_iter().filter(|(name, _)| name.ends_with(".sql")).collect();
    let mut undeclared = Vec::new();
    for in_transaction in [true, false] {
        let chosen =
            files.iter().filter(|(_, sql)| sql.starts_with(b"-- no-transaction") != in_transaction);
        let paths: Vec<_> = chosen.map(|(name, _)| folder.path().join(name)).collect();
        for (file, rule, line) in
            findings(&paths.iter().map(|it| &**it).collect::<Vec<_>>(), in_transaction)
        {
            let sql = std::fs::read_to_string(&file).unwrap();
            let lines: Vec<&str> = sql.lines().collect();
            let start = lines[..line].iter().rposition(|it| it.is_empty()).unwrap_or_default();
            let statement = lines[start..=line].join(" ");
            let declares = |lock: &str| {
                let table = lock.split([' ', ',']).next().unwrap();
                let former = lock.split_once("(formerly ").and_then(|it| it.1.split(')').next());
                statement.contains(table) || former.is_some_and(|it| statement.contains(it))
            };
            let noted = NOTED.iter().any(|(name, note)| *name == rule && sql.contains(note));
            // What a partitioned table takes over from its partitions reads no row.
            let notes = lines.iter().filter_map(|it| it.strip_prefix("-- Note: "));
            let noted = noted
                || notes
                    .filter_map(|it| it.split_once(" takes over the "))
                    .any(|it| statement.contains(it.0));
            if !noted && !lines.iter().filter_map(|it| it.strip_prefix("-- Locks: ")).any(declares)
            {
                undeclared.push(format!("{rule}: {file}:{statement}"));
            }
        }
    }
    undeclared
}

#[test]
fn a_plain_statement_is_a_hazard_unless_its_table_is_declared() {
    let sql = "\n\nALTER TABLE \"t\" ADD CONSTRAINT c CHECK (a > 0);\n";
    let count = |header: &str| {
        undeclared(&Folder::with_files(&[("1_a.up.sql", &format!("{header}{sql}"))])).len()
    };
    assert_eq!(
        [count("--"), count("-- Locks: \"u\" while"), count("-- Locks: \"t\" while")],
        [1, 1, 0]
    );
}
