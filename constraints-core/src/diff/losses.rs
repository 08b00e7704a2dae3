//! The data that a migration destroys, which the user must allow by name.

use std::collections::HashMap;

use super::dependents::Dependents;
use super::pairing::{Pair, Tables, generated};
use crate::catalog::Table;
use crate::sql::statement::{self, ObjectKind, Reader};

pub struct Loss {
    /// What allows it: `table`, `table.column`, or a raw object's name.
    pub name: String,
    pub description: String,
    /// The rename that the user may have meant.
    pub suggestion: Option<String>,
}

pub fn of(tables: &Tables<'_>, dependents: &Dependents<'_>) -> Vec<Loss> {
    let mut losses = of_tables(tables);
    losses.extend(tables.kept.iter().flat_map(of_columns));
    let holds_data = |drop: &str| {
        let kinds = [ObjectKind::Store, ObjectKind::Column];
        statement::dropped(drop).iter().any(|it| kinds.contains(&it.kind))
            || Reader::new(drop).find("CASCADE")
    };
    losses.extend(dependents.dropped_objects().filter(|it| holds_data(&it.drop)).map(|object| {
        Loss {
            name: object.name.clone(),
            description: format!(
                "whatever raw SQL object `{}` holds, by `{}`",
                object.name, object.drop
            ),
            suggestion: None,
        }
    }));
    losses
}

fn of_tables(tables: &Tables<'_>) -> Vec<Loss> {
    /// A column that more new tables have, such as `id`, says nothing of where a table went.
    const TELLING: usize = 8;
    let mut holders: HashMap<&str, Vec<usize>> = HashMap::new();
    for (at, table) in tables.added.iter().enumerate() {
        table.columns.iter().for_each(|column| holders.entry(&column.name).or_default().push(at));
    }
    let likely = |old: &Table| {
        let lists = old.columns.iter().filter_map(|column| holders.get(&*column.name));
        let mut votes: Vec<usize> =
            lists.filter(|it| it.len() <= TELLING).flatten().copied().collect();
        votes.sort_unstable();
        let best = votes.chunk_by(usize::eq).max_by_key(|run| run.len())?;
        (best.len() * 2 > old.columns.len()).then(|| tables.added[best[0]])
    };
    let loss = |old: &&Table| Loss {
        name: old.name.to_string(),
        description: format!("table `{}` and all of its rows", old.name),
        suggestion: likely(old).map(|new| {
            format!(
                "If it became `{}`, write `#[model(renamed_from = {:?})]` there.",
                new.name, old.name.name
            )
        }),
    };
    tables.removed.iter().map(loss).collect()
}

fn of_columns(pair: &Pair<'_>) -> Vec<Loss> {
    let loss = |column: &str, what: String, suggestion| {
        let name = format!("{}.{column}", pair.new.name);
        Loss { description: format!("column `{name}`{what}"), name, suggestion }
    };
    let removed = pair.removed.iter().filter(|old| generated(old).is_none()).map(|old| {
        let likely = pair.likeliest(old, &pair.added);
        let likely = likely.filter(|new| pair.likeliest(new, &pair.removed) == Some(old));
        let suggestion = likely.map(|new| {
            format!(
                "If it became `{}`, write `#[column(renamed_from = {:?})]` there.",
                new.name, old.name
            )
        });
        loss(&old.name, " and all of its values".to_owned(), suggestion)
    });
    let narrowed = pair.conversions().filter(|(_, it)| !it.is_lossless()).map(|(column, it)| {
        let (from, to) = (it.from.sql(), it.to.sql());
        loss(&column.name, format!(": whatever of a {from} does not survive as a {to}"), None)
    });
    let overwritten =
        pair.kept.iter().filter(|(old, new)| generated(old).is_none() && generated(new).is_some());
    let overwritten = overwritten.map(|(_, new)| {
        loss(&new.name, ": its values, which generated ones replace".to_owned(), None)
    });
    removed.chain(narrowed).chain(overwritten).collect()
}
