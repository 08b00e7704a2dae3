//! Finds the data steps that belong to a folder of migrations. Only the user's program can run
//! them, so the command must know where to stop.

use std::fs;
use std::path::{Path, PathBuf};

use constraints::migrate::{Batch, DataStep, StepResult};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A step, with what can be read of it without running the program.
pub struct Step {
    pub after: Option<i64>,
    pub name: Option<String>,
    /// The file that tells of it.
    pub source: PathBuf,
}

/// Stands in for a step, so that the runner keeps its place in the history and never passes it.
pub struct InProgram;

impl DataStep for InProgram {
    async fn up(&self, _: &Batch<'_>) -> StepResult {
        Err("it is a data step, which only your program can run".into())
    }

    async fn down(&self, _: &Batch<'_>) -> StepResult {
        Err("it is a data step, which only your program can revert".into())
    }
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()).collect();
    paths.sort();
    paths
}

/// Those that files such as `0003_fill_handles.step` mark, for a folder that travels without its source.
pub fn marked(folder: &Path) -> Vec<Step> {
    let step = |source: PathBuf| {
        let (after, name) = source.file_name()?.to_str()?.strip_suffix(".step")?.split_once('_')?;
        Some(Step { after: Some(after.parse().ok()?), name: Some(name.to_owned()), source })
    };
    entries(folder).into_iter().filter_map(step).collect()
}

/// The nearest folder above this one that has a `Cargo.toml`.
pub fn package_of(folder: &Path) -> Option<PathBuf> {
    let folder = folder.canonicalize().or_else(|_| std::path::absolute(folder)).ok()?;
    folder.ancestors().find(|it| it.join("Cargo.toml").is_file()).map(Path::to_owned)
}

/// The calls of `Migrator::step` and `backfill` in the folder's package, and in the other packages
/// of its workspace that have no migrations of their own.
pub fn in_source(folder: &Path) -> Vec<Step> {
    let Some(package) = package_of(folder) else { return Vec::new() };
    let is_workspace = |it: &&Path| {
        fs::read_to_string(it.join("Cargo.toml")).is_ok_and(|it| it.contains("[workspace"))
    };
    let mut files = Vec::new();
    sources(&package, &package, &mut files);
    if let Some(root) = package.ancestors().find(is_workspace).filter(|root| *root != package) {
        sources(root, &package, &mut files);
    }
    let read =
        |path: PathBuf| Some((String::from_utf8_lossy(&fs::read(&path).ok()?).into_owned(), path));
    let texts: Vec<_> = files.into_iter().filter_map(read).collect();
    // Other libraries have methods of these names too.
    if !texts.iter().any(|(text, _)| text.contains("DataStep")) {
        return Vec::new();
    }
    let mut steps = Vec::new();
    for (text, source) in
        texts.iter().filter(|(text, _)| text.contains("step") || text.contains("backfill"))
    {
        match text.parse() {
            Ok(tokens) => calls(tokens, source, &mut steps),
            Err(_) if text.contains(".step(") || text.contains(".backfill(") => {
                steps.push(Step { after: None, name: None, source: source.clone() });
            }
            Err(_) => {}
        }
    }
    steps
}

fn sources(folder: &Path, package: &Path, files: &mut Vec<PathBuf>) {
    let is_package = |path: &Path| path.join("Cargo.toml").is_file();
    let is_apart = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.starts_with('.')
            || path == package
            || path.is_symlink()
            || path.join("CACHEDIR.TAG").exists()
            || (is_package(path) && path.join("migrations").is_dir())
            || (is_package(folder) && ["target", "tests", "benches", "vendor"].contains(&&*name))
            || name == "node_modules"
    };
    for path in entries(folder) {
        if !path.is_dir() {
            files.extend(path.extension().is_some_and(|it| it == "rs").then_some(path));
        } else if !is_apart(&path) {
            sources(&path, package, files);
        }
    }
}

fn calls(tokens: TokenStream, source: &Path, steps: &mut Vec<Step>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is = |token: &TokenTree, c| matches!(token, TokenTree::Punct(it) if it.as_char() == c);
    let mut is_test = false;
    for (at, token) in tokens.iter().enumerate() {
        is_test &= !is(token, ';');
        let TokenTree::Group(group) = token else { continue };
        match group.delimiter() {
            Delimiter::Bracket => {
                is_test |= group.stream().to_string().replace(' ', "") == "cfg(test)"
            }
            Delimiter::Brace if std::mem::take(&mut is_test) => continue,
            _ => {}
        }
        if let [.., before, TokenTree::Ident(method)] = &tokens[..at]
            && (is(before, '.') || is(before, ':'))
            && (method == "step" || method == "backfill")
        {
            let inside: Vec<TokenTree> = group.stream().into_iter().collect();
            let arguments = inside.split(|it| is(it, ',')).filter(|it| !it.is_empty());
            // `Migrator::step(migrator, ..)` has the receiver first.
            let arguments: Vec<_> = arguments.skip(usize::from(is(before, ':'))).collect();
            if let [after, name, _, ..] = arguments[..] {
                steps.push(Step {
                    after: number(after),
                    name: string(name),
                    source: source.to_owned(),
                });
            }
        }
        calls(group.stream(), source, steps);
    }
}

fn literal(tokens: &[TokenTree]) -> Option<String> {
    if let [TokenTree::Literal(it)] = tokens { Some(it.to_string()) } else { None }
}

fn number(tokens: &[TokenTree]) -> Option<i64> {
    literal(tokens)?.trim_end_matches("i64").replace('_', "").parse().ok()
}

/// JSON has Rust's usual escapes, and refuses the others.
fn string(tokens: &[TokenTree]) -> Option<String> {
    serde_json::from_str(&literal(tokens)?).ok()
}
