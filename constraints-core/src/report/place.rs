//! Where in a request a violation is.

use crate::report::violation::{Entry, Shared};

/// An input's names for the fields of one table. A field may have none, or several.
#[derive(Debug)]
pub struct Names {
    pub schema: Option<&'static str>,
    pub table: &'static str,
    /// The Rust name, and the input's.
    pub pairs: Vec<(&'static str, &'static str)>,
}

impl Names {
    pub fn of_field(&self, field: &str) -> impl Iterator<Item = &'static str> {
        self.pairs.iter().filter(move |pair| pair.0 == field).map(|pair| pair.1)
    }

    pub(super) fn of_own_field(&self, entry: &Entry, field: &str) -> Option<&'static str> {
        self.of_field(field)
            .next()
            .filter(|_| (entry.schema, entry.table) == (self.schema, self.table))
    }

    /// Another table's fields are none of the input's, whatever they are called.
    fn of_entry(&self, entry: &Entry) -> Vec<&'static str> {
        let mut names = Vec::new();
        if (entry.schema, entry.table) == (self.schema, self.table) {
            for name in entry.fields.iter().flat_map(|field| self.of_field(field)) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        names
    }
}

/// An entry, as a request sees it.
#[derive(Clone)]
pub struct Placed {
    pub(super) entry: Shared,
    pub(super) names: Option<&'static Names>,
    pub(super) fields: Vec<&'static str>,
    /// The path of what has the fields. It is empty for the request itself.
    pub(super) prefix: String,
    /// None without a prefix, since the fields are then their own paths.
    pub(super) paths: Vec<String>,
    /// Whether it came from [`for_form`](crate::Violations::for_form).
    pub(super) is_on_form: bool,
}

impl Placed {
    pub(super) fn new(entry: Shared, names: Option<&'static Names>) -> Self {
        let fields = names.map_or_else(|| entry.fields.clone(), |names| names.of_entry(&entry));
        Self { entry, names, fields, prefix: String::new(), paths: Vec::new(), is_on_form: false }
    }

    pub fn declared(entry: &'static Entry, names: &'static Names) -> Self {
        Self::new(Shared::Declared(entry), Some(names))
    }

    /// Another entry in the same place.
    pub(super) fn with_entry(&self, entry: Shared) -> Self {
        match entry.fields == self.entry.fields {
            true => Self { entry, ..self.clone() },
            false => Self { is_on_form: self.is_on_form, ..Self::new(entry, self.names) }
                .at(&self.prefix),
        }
    }

    pub(super) fn on_form(self, field: Option<&'static str>) -> Self {
        Self { fields: Vec::from_iter(field), is_on_form: true, ..self }.at("")
    }

    pub(super) fn on_field(mut self, field: &'static str) -> Self {
        if !self.fields.contains(&field) {
            self.fields.push(field);
        }
        self.at("")
    }

    pub(super) fn at(mut self, path: &str) -> Self {
        self.prefix = joined(path, &self.prefix);
        self.paths = match self.fields.as_slice() {
            _ if self.prefix.is_empty() => Vec::new(),
            [] => vec![self.prefix.clone()],
            fields => fields.iter().map(|field| format!("{}.{field}", self.prefix)).collect(),
        };
        self
    }
}

fn joined(outer: &str, inner: &str) -> String {
    let has_dot = !(outer.is_empty() || inner.is_empty() || inner.starts_with('['));
    [outer, inner].join(if has_dot { "." } else { "" })
}
