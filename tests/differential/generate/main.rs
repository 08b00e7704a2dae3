//! Writes random models for the differential test, so that they go through the real derive.
//!
//! `DIFFERENTIAL_SEED` and `DIFFERENTIAL_MODELS` choose which and how many.

mod expression;
mod json;
mod model;
mod parts;
mod pattern;
mod types;

use std::path::PathBuf;

fn setting(name: &str, default: u64) -> u64 {
    println!("cargo::rerun-if-env-changed={name}");
    std::env::var(name)
        .map_or(default, |value| value.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=generate");
    let (seed, count) = (setting("DIFFERENTIAL_SEED", 1), setting("DIFFERENTIAL_MODELS", 500));
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut code = format!("pub const SEED: u64 = {seed};\n");
    code.extend((0..count).map(|index| model::generate(&mut rng, index)));
    let cases: String = (0..count).map(|index| format!("Case::of::<m{index}::Row>(),\n")).collect();
    code += &format!("pub fn cases() -> Vec<Case> {{ vec![{cases}] }}\n");
    let in_json: String =
        (0..count).map(|index| format!("InJson::of::<m{index}::Row>,\n")).collect();
    code +=
        &format!("pub fn in_json() -> Vec<fn(usize) -> Option<InJson>> {{ vec![{in_json}] }}\n");
    std::fs::write(
        PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("models.rs"),
        code,
    )
}
