//! The names of types that are known only at run time.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use super::{BaseType, QualifiedName};

impl BaseType {
    /// The [named](Self::named) type with a name that is known only at run time.
    pub fn with_name(name: &QualifiedName) -> Self {
        Self::named(name.schema.as_deref().map(interned), interned(&name.name))
    }
}

/// A type is `Copy` so that it can be a constant, so each name that is read is kept for good, once.
pub fn interned(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let name = name.to_owned().leak();
        names.insert(name);
        name
    })
}
