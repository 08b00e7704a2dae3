//! What validation says of a generated model's rows, in a form that has no more of the model's type.

use std::fmt::Debug;
use std::sync::OnceLock;

use constraints::{Model, Schema, SchemaError, Violations};

use crate::sample::{Bound, Dice};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trial {
    /// Each row by itself, against `validate`.
    Insert,
    /// Rows into one table, against `validate_batch`.
    Batch,
    /// A stored row and a change to it, against `validate_change`.
    Update,
}

pub trait Generated: Model + Clone + Debug {
    const SOURCE: &str;
    const TRIAL: Trial;
    const EXAMPLES: &[&str];

    fn sample(dice: &mut Dice) -> Self;
    fn change(&mut self, dice: &mut Dice);
    fn values(&self) -> Vec<(&'static str, Bound)>;

    /// For a model that is only a pattern: what the regex crate says.
    fn by_regex(&self) -> Option<bool> {
        None
    }
}

pub struct Reference(&'static str, OnceLock<regex::Regex>);

impl Reference {
    pub const fn new(pattern: &'static str) -> Self {
        Self(pattern, OnceLock::new())
    }

    pub fn is_match(&self, text: &str) -> bool {
        self.1.get_or_init(|| regex::Regex::new(self.0).unwrap()).is_match(text)
    }
}

pub struct Row {
    pub shown: Box<dyn Debug>,
    pub old: Option<Vec<(&'static str, Bound)>>,
    pub values: Vec<(&'static str, Bound)>,
    pub verdict: Option<Violations>,
    pub left: Vec<&'static str>,
    pub by_regex: Option<bool>,
}

pub struct Case {
    pub source: &'static str,
    pub trial: Trial,
    pub schema: fn() -> Result<Schema, SchemaError>,
    pub rows: fn(fastrand::Rng, usize) -> Vec<Row>,
}

impl Case {
    pub fn of<M: Generated>() -> Self {
        Self {
            source: M::SOURCE,
            trial: M::TRIAL,
            schema: || constraints::schema![M],
            rows: rows::<M>,
        }
    }
}

fn rows<M: Generated>(rng: fastrand::Rng, count: usize) -> Vec<Row> {
    let dice = &mut Dice { rng, examples: M::EXAMPLES };
    let judged = |row: &M, verdict| Row {
        shown: Box::new(row.clone()),
        old: None,
        values: row.values(),
        verdict,
        left: row.left_to_database(),
        by_regex: row.by_regex(),
    };
    let mut rows = Vec::new();
    // The trial is a constant, so that each model compiles only the validation that it needs.
    if const { matches!(M::TRIAL, Trial::Insert) } {
        for _ in 0..count {
            let row = M::sample(dice);
            rows.push(judged(&row, row.validate().err()));
        }
    } else if const { matches!(M::TRIAL, Trial::Batch) } {
        // Whether later rows conflict with one that is left to the database is not known either.
        let batch: Vec<M> = (0..count)
            .map(|_| M::sample(dice))
            .filter(|row| row.left_to_database().is_empty())
            .collect();
        let refused = M::validate_batch(&batch).err();
        for (index, row) in batch.iter().enumerate() {
            rows.push(judged(row, refused.as_ref().and_then(|all| all.get(index)).cloned()));
        }
    } else {
        for _ in 0..count {
            let old = M::sample(dice);
            let mut new = old.clone();
            new.change(dice);
            let row = judged(&new, new.validate_change(&old).err());
            rows.push(Row {
                old: Some(old.values()),
                left: new.left_to_database_on_change(&old),
                shown: Box::new((old, new)),
                ..row
            });
        }
    }
    rows
}
