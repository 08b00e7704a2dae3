//! The statements for views and raw objects.

use super::{Reversible, ddl, dependents, indexes, tables};
use crate::diff::{Form, RawIndex, Source, SqlObject};
use crate::sql::escape;

pub fn create(object: &SqlObject<'_>, form: &Form, is_new: bool) -> Reversible {
    match (object.source, &object.sql.index, form) {
        (Source::View(view), ..) => {
            let check = (!is_new).then(|| dependents::of_view(&view.name));
            let drop = check.into_iter().chain([format!("DROP VIEW {}", view.name.sql())]);
            Reversible::new(ddl::view_with_comments(view), drop.collect())
        }
        (_, Some(index), Form::FromIndex(built)) => {
            tables::rename_beside("INDEX", &index.table, built, &index.name)
        }
        (Source::Raw { create, drop, .. }, Some(index), _) => {
            // The user may have written CONCURRENTLY, which no transaction can hold.
            let create = match index.concurrently {
                true => with_head(create, index, &escape::name(&index.name)),
                false => create.to_owned(),
            };
            Reversible::one(create, drop.to_owned())
                .noting_back(Some(indexes::plain_drop_note(&index.name)))
        }
        (Source::Raw { create, drop, .. }, ..) => {
            Reversible::one(create.to_owned(), drop.to_owned())
        }
    }
}

pub fn build_index(object: &SqlObject<'_>, name: &str) -> Reversible {
    let (Source::Raw { create, .. }, Some(index)) = (object.source, &object.sql.index) else {
        unreachable!("only a raw index is planned as one");
    };
    let head = match name == index.name {
        true if index.concurrently => create[index.head.clone()].trim_start().to_owned(),
        true => format!("CONCURRENTLY {}", create[index.head.clone()].trim_start()),
        false => format!("CONCURRENTLY {}", escape::name(name)),
    };
    let drop = indexes::drop_concurrently(&index.table.sibling(name));
    Reversible::one(with_head(create, index, head.trim_end_matches(' ')), drop)
}

/// The `CREATE INDEX` with other words between `INDEX` and `ON`.
fn with_head(create: &str, index: &RawIndex, head: &str) -> String {
    format!("{} {head} {}", &create[..index.head.start], &create[index.head.end..])
}
