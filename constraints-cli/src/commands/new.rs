//! `new`: the build with `CONSTRAINTS_MIGRATE`.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::arguments::{New, Options};
use crate::outcome::{Failure, Report, Status, note};
use crate::{confirm, steps};

const ALLOW_LOSS: &str = "CONSTRAINTS_ALLOW_LOSS";
/// How the generator's refusal starts.
const REFUSAL: &str = "the migration would lose";

struct Build {
    succeeded: bool,
    /// Whether a build script called `build::migrations`.
    has_generator: bool,
    log: Vec<String>,
}

pub fn run(options: &Options, new: &New) -> Result<Report, Failure> {
    let folder = &options.migrations;
    if new.name.trim().is_empty() {
        return Err(Failure::usage("a migration needs a name, such as add_rooms"));
    }
    let package = steps::package_of(folder).ok_or_else(|| {
        Failure::usage(format!(
            "{} is in no Cargo package, and `new` builds the models",
            folder.display()
        ))
    })?;
    let before = sql_files(folder);
    let mut built = build(&package, new, &new.allow_loss.join(","))?;
    if let Some((warning, names)) = built.refused_loss() {
        if !new.yes {
            confirm::ask(&warning)?;
        }
        built = build(&package, new, &names)?;
    }

    let written: Vec<String> =
        sql_files(folder).difference(&before).map(|it| it.display().to_string()).collect();
    let failure = if !built.succeeded {
        Some(Failure::new(Status::Failed, "the build failed"))
    } else if !built.has_generator {
        Some(Failure::usage(format!(
            "no build script in {} calls `constraints::build::migrations(&schema, \"migrations\")`",
            package.display()
        )))
    } else if written.is_empty() && built.log.iter().any(|it| it.contains(": wrote ")) {
        let message = format!(
            "the build wrote to another folder than {}; name it with --migrations",
            folder.display()
        );
        Some(Failure::usage(message))
    } else {
        None
    };
    let text = match &written[..] {
        [] if failure.is_none() => "the models need no migration".to_owned(),
        written => written.iter().map(|path| format!("wrote {path}\n")).collect(),
    };
    Ok(Report::new(json!({ "written": written }), text).failed(failure))
}

fn sql_files(folder: &Path) -> BTreeSet<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path());
    paths.filter(|path| path.extension().is_some_and(|it| it == "sql")).collect()
}

fn build(package: &Path, new: &New, allowed: &str) -> Result<Build, Failure> {
    let failed =
        |error: io::Error| Failure::new(Status::Failed, format!("cannot run cargo: {error}"));
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo
        .args(["build", "--color=never", "--message-format=json-render-diagnostics"])
        .args(&new.cargo);
    cargo.current_dir(package).env("CONSTRAINTS_MIGRATE", &new.name);
    if !allowed.is_empty() {
        cargo.env(ALLOW_LOSS, allowed);
    }
    let mut child = cargo
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(failed)?;
    let stderr = child.stderr.take().map(BufReader::new);
    let (output, log) = std::thread::scope(|scope| {
        let output = scope.spawn(|| child.wait_with_output());
        let (mut log, mut shown) = (Vec::new(), 0);
        for line in stderr.into_iter().flat_map(|it| it.split(b'\n')).map_while(Result::ok) {
            log.push(String::from_utf8_lossy(&line).into_owned());
            // From a failed build script on, the lines wait: a refused loss is put as a question instead.
            if shown + 1 == log.len()
                && !log[shown].starts_with("error: failed to run custom build command")
            {
                note(&log[shown]);
                shown += 1;
            }
        }
        if !log.iter().any(|line| line.contains(REFUSAL)) {
            log[shown..].iter().for_each(note);
        }
        (output.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), log)
    });
    let output = output.map_err(failed)?;
    let has_generator =
        String::from_utf8_lossy(&output.stdout).contains("CONSTRAINTS_EMBEDDED_MIGRATIONS");
    Ok(Build { succeeded: output.status.success(), has_generator, log })
}

impl Build {
    /// What the generator refused to lose, and the names that allow it.
    fn refused_loss(&self) -> Option<(String, String)> {
        let start = self.log.iter().position(|line| !self.succeeded && line.contains(REFUSAL))?;
        let mut warning = REFUSAL.to_owned();
        for line in &self.log[start + 1..] {
            match line.split_once(&format!("`{ALLOW_LOSS}=")) {
                Some((_, rest)) => {
                    return Some((warning, rest.rsplit_once("`, or call")?.0.to_owned()));
                }
                None => warning.extend(["\n  ", line.trim()]),
            }
        }
        None
    }
}
