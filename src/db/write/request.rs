//! What a write keeps of the input that it comes from.

use constraints_core::model::input::{Rules, collect_own};
use constraints_core::report::violation::in_order;
use constraints_core::{Input, Violation, Violations};

use crate::db::error::Error;

/// The default is that of a write without an input, and changes no result.
#[derive(Clone, Default)]
pub struct Request {
    /// The model's, with the input's names.
    rules: Option<&'static Rules>,
    /// Those of the input's own rules and nested inputs. The model's rules wait for the handler's values.
    found: Vec<Violation>,
    /// Where the input is, if it is nested.
    pub path: String,
}

impl Request {
    pub fn of<I: Input>(input: &I) -> Self {
        let mut found = Vec::new();
        collect_own(input, &mut found);
        Self { rules: I::__describe().model.as_ref(), found, path: String::new() }
    }

    /// The verdict on the row, as the verdict on the input.
    pub fn conclude<T>(&self, of_row: Result<T, Error>) -> Result<T, Error> {
        let Some(rules) = self.rules else { return of_row };
        let all = |of_row: Option<&Violations>| {
            let renamed = of_row.into_iter().flatten().map(|it| rules.renamed(it));
            let all = renamed.chain(self.found.iter().cloned());
            in_order(all.map(|it| if self.path.is_empty() { it } else { it.at(&self.path) }).collect())
        };
        match of_row {
            Ok(value) => Ok(all(None).map(|()| value)?),
            Err(error) => match error.violations().map(|found| all(Some(found))) {
                Some(Err(violations)) => Err(error.with_violations(violations)),
                _ => Err(error),
            },
        }
    }
}
