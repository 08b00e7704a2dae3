//! Holds the folders to imports that go one way.

use std::fs;
use std::path::{Path, PathBuf};

/// Each uses only those before it.
const LAYERS: [&str; 7] = ["sql", "catalog", "report", "eval", "model", "diff", "dialect"];

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The lines that reach the crate's root, but for a folder in `allowed`. A re-export at the root or
/// a group of imports would hide where an item is from. `depth` modules lie between file and root.
fn forbidden<'s>(source: &'s str, depth: usize, allowed: &[&str]) -> Vec<&'s str> {
    let roots = ["crate::".to_owned(), "super::".repeat(depth)];
    let is_allowed = |path: &str| allowed.iter().any(|it| path.starts_with(&format!("{it}::")));
    let code = source.lines().take_while(|line| *line != "mod tests {");
    code.filter(|line| !line.trim_start().starts_with("//"))
        .filter(|line| roots.iter().any(|root| !line.split(root.as_str()).skip(1).all(is_allowed)))
        .collect()
}

#[test]
fn each_folder_uses_only_those_before_it() {
    let (root, mut found) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
    for path in files(&root) {
        let modules: Vec<_> = path.strip_prefix(&root).unwrap().iter().collect();
        let [folder, .., file] = modules[..] else { continue };
        let layer = LAYERS.iter().position(|it| *it == folder).expect("the folder is in LAYERS");
        let (source, depth) =
            (fs::read_to_string(&path).unwrap(), modules.len() - usize::from(file == "mod.rs"));
        let lines = forbidden(&source, depth, &LAYERS[..=layer]);
        found.extend(lines.iter().map(|line| format!("{}: {line}", path.display())));
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn an_import_of_a_later_folder_is_found_however_it_is_written() {
    let wrong = [
        "use crate::model::Model;",
        "use crate::Model;",
        "use crate::{sql, model};",
        "super::super::model::f()",
    ];
    let source = format!(
        "use crate::sql::escape;\n/// [`crate::Model`]\nuse super::name;\n{}",
        wrong.join("\n")
    );
    assert_eq!(forbidden(&source, 2, &["sql"]), wrong);
}
