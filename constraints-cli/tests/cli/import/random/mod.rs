//! The models. `cargo constraints import` wrote them, and they are yours to edit.

// A program need not use every column, and the database chose the names and numbers. Clippy takes
// two rules that share a field or an option for one that is repeated.
#![allow(dead_code, clippy::duplicated_attributes)]
#![allow(clippy::approx_constant, clippy::excessive_precision)]
#![allow(clippy::enum_variant_names, clippy::upper_case_acronyms)]

use constraints::{Schema, SchemaError};

mod level;
pub use level::Level;
mod sample;
pub use sample::Sample;

mod objects;

pub fn schema() -> Result<Schema, SchemaError> {
    let all = constraints::schema![Sample]?;
    objects::all().into_iter().try_fold(all, Schema::with)
}
