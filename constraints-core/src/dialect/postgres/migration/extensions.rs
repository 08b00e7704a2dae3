//! The statements for extensions.

use super::{Reversible, ddl};
use crate::catalog::Extension;
use crate::sql::escape;

/// Nothing drops one: it may have been there before, and may serve others.
pub fn create(extension: &Extension, is_new: bool) -> Reversible {
    let name = escape::name(&extension.name);
    let note = format!(
        "The schema no longer needs the extension {name}. It stays installed, since others may use it."
    );
    Reversible::only_up(ddl::create_extension(extension)).noting_back((!is_new).then_some(note))
}

/// Without a schema, it stays wherever it is.
pub fn relocate(name: &str, from: Option<&str>, to: Option<&str>) -> Reversible {
    let name = escape::name(name);
    let one_way = |schema: Option<&str>| {
        let alter =
            schema.map(|it| format!("ALTER EXTENSION {name} SET SCHEMA {}", escape::name(it)));
        let note = match schema {
            Some(_) => format!(
                "Moving {name} takes a role that owns all of its objects, most often a superuser."
            ),
            None => format!("The extension {name} stays in the schema that it is in."),
        };
        Reversible::new(alter.into_iter().collect(), Vec::new()).noting(Some(note))
    };
    one_way(to).then(one_way(from).reversed())
}
