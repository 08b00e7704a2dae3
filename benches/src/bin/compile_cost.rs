//! A non-incremental `cargo check` of many six-rule models, beside serde's two derives on the same structs.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const ROUNDS: usize = 3;

/// Every model has a pattern of its own, so nothing that the macro works out can be reused.
fn source(count: usize, derives: &str, with_rules: bool) -> String {
    let rule = |rule: &str| {
        if with_rules { format!("#[constraint(check = {rule})]") } else { String::new() }
    };
    let model = |index: usize| {
        format!(
            "#[derive({derives})] {} pub struct Booking{index} {{
                {} pub age: i32, {} pub guests: i32, {} pub name: String, {} pub room: String,
                pub starts: i64, pub ends: i64, {} pub code: String,
            }}\n",
            rule("starts < ends"),
            rule("(18..=120).contains(&age)"),
            rule("(1..=10).contains(&guests)"),
            rule("name.chars().count() <= 50"),
            rule("!room.is_empty()"),
            rule(&format!(r#"code.is_match("^[A-Z]{{3}}-[0-9]{{4}}(-{index})?$")"#)),
        )
    };
    (0..count).map(model).collect()
}

/// The best of a few runs, in seconds.
fn check(project: &Path, source: &str) -> Result<f64, Box<dyn Error>> {
    let mut best = f64::INFINITY;
    for _ in 0..ROUNDS {
        fs::write(project.join("src/lib.rs"), source)?;
        let start = Instant::now();
        let status = Command::new("cargo")
            .args(["check", "--quiet"])
            .env("CARGO_INCREMENTAL", "0")
            .current_dir(project)
            .status()?;
        best = best.min(start.elapsed().as_secs_f64());
        if !status.success() {
            return Err("the generated crate does not compile".into());
        }
    }
    Ok(best)
}

fn main() -> Result<(), Box<dyn Error>> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize()?;
    let project = workspace.join("target/compile-cost");
    fs::create_dir_all(project.join("src"))?;
    let dependencies = format!(
        "constraints = {{ path = {workspace:?} }}\nserde = {{ version = \"1\", features = [\"derive\"] }}"
    );
    let manifest = format!(
        "[workspace]\n[package]\nname = \"models\"\nedition = \"2024\"\n[dependencies]\n{dependencies}\n"
    );
    fs::write(project.join("Cargo.toml"), manifest)?;
    fs::copy(workspace.join("Cargo.lock"), project.join("Cargo.lock"))?;
    check(&project, "")?;

    let serde = check(&project, &source(100, "serde::Serialize, serde::Deserialize", false))?;
    let hundred = check(&project, &source(100, "constraints::Model", true))?;
    println!("100 models: {hundred:.2} s, serde {serde:.2} s, ratio {:.2}", hundred / serde);
    let thousand = check(&project, &source(1000, "constraints::Model", true))?;
    println!("1000 models: {thousand:.2} s, {:.1} times the cost of 100", thousand / hundred);
    Ok(())
}
