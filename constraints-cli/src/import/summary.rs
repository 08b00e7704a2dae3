//! What an import tells its user at the end.

use std::fmt::Write;
use std::path::Path;

use constraints_core::catalog::Catalog;

use super::declare::Declared;
use super::folder::Adoption;
use super::source::string;

/// A name may hold characters that a terminal would obey.
fn shown(text: &str) -> String {
    text.chars()
        .flat_map(|c| if c.is_control() { c.escape_default().collect() } else { vec![c] })
        .collect()
}

fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// What the catalog holds, in words.
pub fn contents(catalog: &Catalog) -> String {
    let sum = |count: fn(&constraints_core::catalog::Table) -> usize| {
        catalog.tables.iter().map(count).sum()
    };
    let counts = [
        (catalog.tables.len(), "table", "tables"),
        (sum(|it| it.columns.len()), "column", "columns"),
        (sum(|it| it.constraints.len()), "rule", "rules"),
        (sum(|it| it.indexes.len()), "index", "indexes"),
        (sum(|it| it.partitions.len()), "partition", "partitions"),
        (catalog.types.len(), "type", "types"),
        (catalog.extensions.len(), "extension", "extensions"),
        (catalog.objects.len(), "raw SQL object", "raw SQL objects"),
    ];
    counts
        .into_iter()
        .filter(|it| it.0 > 0)
        .map(|(count, one, several)| counted(count, one, several))
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn text(
    contents: &str,
    declared: &Declared,
    adoption: &Adoption,
    out: &Path,
    migrations: &Path,
) -> String {
    let mut text = format!("Imported into {}: {contents}.\n", out.display());
    let mirrored = declared.checks - declared.sql_checks.len();
    if let Some(share) = (mirrored * 100).checked_div(declared.checks) {
        _ = writeln!(
            text,
            "{mirrored} of {} ({share}%) validate in process.",
            counted(declared.checks, "CHECK", "CHECKs")
        );
    }
    if !declared.sql_checks.is_empty() {
        text += "\nThese hold SQL, which only the database evaluates:\n";
        declared.sql_checks.iter().for_each(|it| _ = writeln!(text, "  {}", shown(it)));
    }
    if !declared.left_alone.is_empty() {
        text += "\nLeft alone. These stay in the database, and the models do not create them:\n";
    }
    for (kind, names) in &declared.left_alone {
        _ = writeln!(text, "  {kind}:");
        names.iter().for_each(|it| _ = writeln!(text, "    {}", shown(it)));
    }

    _ = writeln!(text, "\nWrote {}.", migrations.join("schema.json").display());
    adoption
        .written
        .iter()
        .for_each(|it| _ = writeln!(text, "Wrote {}, and its down file.", it.display()));
    match &adoption.recorded {
        Ok(version) => {
            _ = writeln!(text, "Recorded the migrations up to version {version} as applied.")
        }
        Err(error) => {
            _ = writeln!(text, "The migrations could not be recorded as applied: {error}")
        }
    }
    text + &next_steps(declared, adoption, out, migrations)
}

fn next_steps(declared: &Declared, adoption: &Adoption, out: &Path, migrations: &Path) -> String {
    let dependencies = |section: &str, own: &'static str| {
        let features: Vec<String> = [own]
            .into_iter()
            .chain(declared.crates.iter().map(|it| it.feature))
            .map(string)
            .collect();
        let version =
            concat!(env!("CARGO_PKG_VERSION_MAJOR"), ".", env!("CARGO_PKG_VERSION_MINOR"));
        let library = format!(
            "    [{section}]\n    constraints = {{ version = \"{version}\", features = [{}] }}\n",
            features.join(", ")
        );
        library
            + &declared
                .crates
                .iter()
                .map(|it| format!("    {} = \"{}\"\n", it.name, it.version))
                .collect::<String>()
    };
    let path =
        |path: &Path| string(&path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"));
    let (module, root, folder) =
        (super::module_name(out), path(&out.join("mod.rs")), path(migrations));
    let mut text = format!(
        "\nNext:\n\n1. Add to Cargo.toml:\n\n{}\n{}\n2. Write build.rs:\n
    #[path = {root}]
    mod models;

    fn main() -> Result<(), Box<dyn std::error::Error>> {{
        constraints::build::migrations(&models::schema()?, {folder})?;
        Ok(())
    }}

3. Add `pub mod {module};` to the crate, and check it with `CI=true cargo build`.
4. After a change to a model, run `cargo constraints new NAME`, and then `{}`.\n",
        dependencies("dependencies", if adoption.has_sqlx_history { "sqlx" } else { "postgres" }),
        dependencies("build-dependencies", "build"),
        if adoption.has_sqlx_history && adoption.written.is_empty() {
            "sqlx migrate run"
        } else {
            "cargo constraints migrate"
        },
    );
    let databases = if adoption.recorded.is_ok() {
        "each other database"
    } else {
        "this database, as a role that may write, and on each other"
    };
    _ = writeln!(
        text,
        "5. Before the first `cargo constraints migrate` on {databases} that has these tables, run `cargo constraints baseline`."
    );
    text
}
