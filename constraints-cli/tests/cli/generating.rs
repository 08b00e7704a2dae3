//! `new`, in a package that Cargo builds.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::user::{BINARY, Ended, Folder};

#[test]
fn new_writes_a_migration_and_stops_before_a_loss() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let package = Folder::new();
    fs::remove_dir(package.migrations()).unwrap();
    package.run("new start").says_in_one_line(2, "in no Cargo package");
    package.put("Cargo.lock", fs::read(root.join("Cargo.lock")).unwrap());
    let manifest = format!(
        "[workspace]\n[package]\nname = \"newcomer\"\nedition = \"2024\"\n[profile.dev]\ndebug = false\n\
         [build-dependencies]\nconstraints = {{ path = {root:?}, features = [\"build\"] }}\n"
    );
    package.put("Cargo.toml", manifest);
    package.put("src/lib.rs", "");
    let new = |arguments: &str| {
        // The tests of the build script compile the same dependencies there.
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("build_script/target");
        let mut command = Command::new(BINARY);
        command
            .arg("new")
            .args(arguments.split(' '))
            .args(["--", "--offline"])
            .stdin(Stdio::null());
        Ended::of(command.current_dir(package.path()).env("CARGO_TARGET_DIR", target))
    };
    new("start").says(2, &["no build script"]);

    let model = |fields: &str| {
        let script = r#"fn main() -> Result<(), Box<dyn std::error::Error>> {
            Ok(constraints::build::migrations(&constraints::schema![Room]?, "migrations")?)
        }"#;
        package.put(
            "build.rs",
            format!("#[derive(constraints::Model)] pub struct Room {{ {fields} }} {script}"),
        );
    };
    model("id: i32, floor: i32, wing: i32");
    let written = json!(["migrations/0001_start.down.sql", "migrations/0001_start.up.sql"]);
    assert_eq!(new("start --format json").says(0, &[]).json()["written"], written);
    new("start").says(0, &["the models need no migration"]);
    new("a.b").says(6, &["cannot name a migration"]);

    model("id: i32, floor: i32");
    new("smaller").says(4, &["column `room.wing` and all of its values", "--yes"]);
    new("smaller --allow-loss room.wing").says(0, &["wrote migrations/0002_smaller.up.sql"]);
    model("id: i32");
    new("smallest --yes").says(0, &["wrote migrations/0003_smallest.up.sql"]);
}
