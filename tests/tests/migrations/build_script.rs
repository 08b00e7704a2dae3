//! A user's package, built by Cargo.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::project::assert_says;

struct Package(PathBuf);

struct Build {
    succeeded: bool,
    ran_the_script: bool,
    output: String,
}

impl Package {
    /// Its place is fixed, so that its dependencies are compiled once.
    fn new() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
        let package = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join("build_script"));
        _ = fs::remove_dir_all(package.0.join("migrations"));
        fs::create_dir_all(package.0.join("src")).unwrap();
        fs::copy(root.join("Cargo.lock"), package.0.join("Cargo.lock")).unwrap();
        let manifest = format!(
            "[workspace]\n[package]\nname = \"user\"\nedition = \"2024\"\n[profile.dev]\ndebug = false\n\
             [build-dependencies]\nconstraints = {{ path = {root:?}, features = [\"build\"] }}\n"
        );
        package.put("Cargo.toml", &manifest);
        package.put("src/lib.rs", "");
        package.put(
            "build.rs",
            r#"#[path = "src/models.rs"] mod models;
            fn main() -> Result<(), Box<dyn std::error::Error>> {
                constraints::build::migrations(&constraints::schema![models::Room]?, "migrations")?;
                Ok(())
            }"#,
        );
        package
    }

    fn put(&self, name: &str, text: &str) {
        fs::write(self.0.join(name), text).unwrap();
    }

    fn model(&self, fields: &str) {
        self.put(
            "src/models.rs",
            &format!("#[derive(constraints::Model)] pub struct Room {{ {fields} }}"),
        );
    }

    fn build(&self, variables: &[(&str, &str)]) -> Build {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(&self.0).args([
            "build",
            "--offline",
            "--verbose",
            "--color=never",
            "--target-dir=target",
        ]);
        for name in ["CI", "CONSTRAINTS_MIGRATE", "CONSTRAINTS_ALLOW_LOSS"] {
            cargo.env_remove(name);
        }
        let result = cargo.envs(variables.iter().copied()).output().unwrap();
        let output = String::from_utf8(result.stderr).unwrap();
        let ran = |line: &str| {
            line.contains("Running")
                && line.contains("/user-")
                && line.ends_with("build-script-build`")
        };
        Build {
            succeeded: result.status.success(),
            ran_the_script: output.lines().any(ran),
            output,
        }
    }

    fn files(&self) -> usize {
        fs::read_dir(self.0.join("migrations")).map_or(0, Iterator::count)
    }
}

impl Build {
    #[track_caller]
    fn expect(&self, succeeded: bool, ran_the_script: bool, parts: &[&str]) {
        assert_eq!(
            (self.succeeded, self.ran_the_script),
            (succeeded, ran_the_script),
            "{}",
            self.output
        );
        assert_says(&self.output, parts);
    }
}

#[test]
fn cargo_warns_fails_writes_and_reruns_as_the_environment_and_the_files_say() {
    let package = Package::new();
    package.model("id: i32, code: i32");
    package.build(&[]).expect(
        true,
        true,
        &["warning", "CONSTRAINTS_MIGRATE=name_of_the_change cargo build"],
    );
    package.build(&[("CI", "true")]).expect(false, true, &["the models have changed"]);
    package.build(&[("CI", "false")]).expect(true, true, &["the models have changed"]);
    package.build(&[("CI", "false")]).expect(true, false, &[]);
    assert!(!package.0.join("migrations").exists());
    fs::create_dir(package.0.join("migrations")).unwrap();
    package.build(&[("CI", "false")]).expect(true, true, &[]);

    package.build(&[("CONSTRAINTS_MIGRATE", "start")]).expect(
        true,
        true,
        &["wrote migrations/0001_start.up.sql"],
    );
    let settled = package.build(&[("CI", "true")]);
    settled.expect(true, true, &[]);
    assert!(!settled.output.contains("models have changed") && package.files() == 3);
    package.put("src/lib.rs", "// Not a model.");
    package.build(&[("CI", "true")]).expect(true, false, &[]);
    package.put("migrations/0002_seed.sql", "SELECT 1");
    package.build(&[("CI", "true")]).expect(true, true, &[]);

    package.model("id: i64");
    package.build(&[("CI", "true")]).expect(
        false,
        true,
        &["the models have changed", "would lose"],
    );
    package.build(&[("CONSTRAINTS_MIGRATE", "less")]).expect(
        false,
        true,
        &["CONSTRAINTS_ALLOW_LOSS=room.code"],
    );
    assert_eq!(package.files(), 4);
    let allowed = [("CONSTRAINTS_MIGRATE", "less"), ("CONSTRAINTS_ALLOW_LOSS", "other, room.code")];
    package.build(&allowed).expect(true, true, &["warning", "0003_less.up.sql locks \"room\""]);
    package.build(&allowed);
    package.build(&allowed).expect(true, false, &[]);
    assert_eq!(package.files(), 6);
}
