//! The question before a loss.

use std::io::{self, IsTerminal, Write};

use crate::outcome::{Failure, Status};

/// Succeeds if a person at a terminal agrees to the warning.
pub fn ask(warning: &str) -> Result<(), Failure> {
    if !(io::stdin().is_terminal() && io::stderr().is_terminal()) {
        let advice =
            "Nothing was changed. There is no terminal to ask at; if that is meant, pass --yes.";
        return Err(Failure::new(Status::Stopped, warning).advise(advice));
    }
    _ = write!(io::stderr(), "{warning}\nGo on? [y/N] ");
    let mut answer = String::new();
    _ = io::stdin().read_line(&mut answer);
    match answer.trim().to_ascii_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Failure::new(Status::Stopped, "nothing was changed")),
    }
}
