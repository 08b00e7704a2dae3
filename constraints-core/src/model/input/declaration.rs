//! What the derive records of an input, as constants.

use super::Description;
use crate::model::{declaration, describe};

pub struct Declaration {
    pub target: Option<Target>,
    /// Its own rules, as those of a model. That has a field, under its Rust name, for each of
    /// [`Self::fields`].
    pub own: &'static declaration::Declaration,
    pub fields: &'static [Field],
}

/// The model that an input writes.
#[derive(Clone, Copy)]
pub struct Target {
    pub declaration: &'static declaration::Declaration,
    pub describe: fn() -> &'static describe::Description,
    pub creates: bool,
}

#[derive(Clone, Copy)]
pub struct Field {
    /// As serde reads it.
    pub name: &'static str,
    pub purpose: Purpose,
}

#[derive(Clone, Copy)]
pub enum Purpose {
    /// It has the type of the model's field with this index or, if `optional`, an `Option` of that.
    Column { field: usize, optional: bool },
    /// Only the input's own rules, and those of its type, are about it.
    Extra,
    /// Another input, inside so many lists. A `flattened` one adds nothing to the path.
    Nested { input: fn() -> &'static Description, lists: usize, flattened: bool },
    /// A flattened input of the same model, whose columns count as this one's.
    Part { declaration: &'static Declaration, input: fn() -> &'static Description },
}

impl Declaration {
    /// The base of [`Self::own`]. No real schema has this name, so no table's messages reword it.
    pub const OWN: declaration::Declaration =
        declaration::Declaration { schema: Some("pg_input"), ..declaration::Declaration::EMPTY };

    /// How many fields it has for the model's field with this index.
    pub const fn count(&self, wanted: usize) -> usize {
        let (mut fields, mut count) = (self.fields, 0);
        while let [field, rest @ ..] = fields {
            fields = rest;
            count += match field.purpose {
                Purpose::Column { field, .. } => (field == wanted) as usize,
                Purpose::Part { declaration, .. } => declaration.count(wanted),
                Purpose::Extra | Purpose::Nested { .. } => 0,
            };
        }
        count
    }

    /// Whether it has a column of this part of it twice.
    pub const fn repeats(&self, part: Purpose) -> bool {
        let (Some(target), Purpose::Part { declaration, .. }) = (self.target, part) else {
            return false;
        };
        let mut field = 0;
        while field < target.declaration.fields.len() {
            if declaration.count(field) > 0 && self.count(field) > 1 {
                return true;
            }
            field += 1;
        }
        false
    }

    /// The index of each of the model's fields that it has, with serde's name for it.
    pub fn columns(&self) -> Vec<(usize, &'static str)> {
        let of_field = |it: &Field| match it.purpose {
            Purpose::Column { field, .. } => vec![(field, it.name)],
            Purpose::Part { declaration, .. } => declaration.columns(),
            Purpose::Extra | Purpose::Nested { .. } => Vec::new(),
        };
        self.fields.iter().flat_map(of_field).collect()
    }
}
