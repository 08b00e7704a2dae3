//! The stored catalog as it is once its enums have their new values, and its types their new names.
//!
//! The server carries such a rename into everything but text. So the rest of a migration is found
//! as if it had been made already, and sees no change in a column or a rule that only follows it.
//!
//! A type that cannot be altered in place is renamed out of the way. Its columns then differ in
//! type, and are converted as any others are.

use std::borrow::Cow;
use std::collections::HashSet;

use super::translation::Translation;
use super::{DomainChanges, NamedTypes};
use crate::catalog::{Catalog, Label, QualifiedName, TypeDefinition};
use crate::diff::objects::Objects;
use crate::diff::partitions::adopt_raw_objects;
use crate::diff::renames::{Followed, follow, follow_in_schemas};
use crate::diff::tables::{Location, location};
use crate::diff::{Comparison, Refusal, Rename};
use crate::sql::naming;

/// Where a migration starts from.
pub struct Origin<'s> {
    pub(crate) stored: &'s Catalog,
    pub(crate) catalog: Cow<'s, Catalog>,
    pub(crate) comparison: Comparison,
    pub(crate) renames: Vec<TypeRename>,
    pub(crate) new_values: Option<NewValues<'s>>,
    /// Whether what a raw object made is now declared, which changes only the snapshot.
    pub(crate) adopts: bool,
}

pub struct TypeRename {
    pub name: Rename,
    /// In an order in which each new label is free.
    pub labels: Vec<(String, String)>,
    /// Whether it only makes way for its successor.
    pub is_replaced: bool,
}

/// The values that enums gain in place, which comes before all else.
pub struct NewValues<'s> {
    pub values: Vec<NewValue>,
    pub without: &'s Catalog,
    pub with: Catalog,
}

/// In the names that hold before any rename.
pub struct NewValue {
    pub ty: QualifiedName,
    pub label: String,
    /// `None` puts it last.
    pub before: Option<String>,
}

impl<'s> Origin<'s> {
    pub fn of(
        stored: &'s Catalog,
        new: &Catalog,
        comparison: Comparison,
    ) -> Result<Self, Vec<Refusal>> {
        let mut refusals = Vec::new();
        let news = new.types.iter().map(|it| (&it.name, it.renamed_from.as_deref()));
        let found =
            follow_in_schemas(stored.types.iter().map(|it| &it.name), news, "type", &mut refusals);
        let kept = found.origins.iter().zip(&new.types);
        let kept: Vec<_> =
            kept.filter_map(|(at, new)| Some((&stored.types[(*at)?], new))).collect();
        let rename = |from, to| Rename::new(from, to, comparison);
        let mut renames: Vec<TypeRename> = (kept.iter())
            .map(|(old, new)| TypeRename {
                name: rename(&old.name, &new.name),
                labels: Vec::new(),
                is_replaced: false,
            })
            .collect();

        let (types, mut values) = (NamedTypes::of(stored), Vec::new());
        let in_arrays = [stored, new].map(domains_in_arrays);
        let replaced = Objects::before_tables(stored, new, HashSet::new()).replaced_names();
        // A domain comes after its base, so what becomes of that is known by then.
        for (at, (old, new)) in kept.iter().enumerate() {
            let stays = match (&old.definition, &new.definition) {
                (TypeDefinition::Enum(olds), TypeDefinition::Enum(news)) => {
                    let found = follow_labels(&new.name, olds, news, &mut refusals);
                    let pair =
                        |&(a, b): &(usize, usize)| (olds[a].name.clone(), news[b].name.clone());
                    renames[at].labels = found.renames.iter().map(pair).collect();
                    added_in_place(&old.name, olds, news, &found)
                        .map(|it| values.extend(it))
                        .is_some()
                }
                (TypeDefinition::Domain(before), TypeDefinition::Domain(after)) => {
                    let mut before = before.clone();
                    Translation::new(&renames, &types).domain(&mut before);
                    // The server cannot look into an array for a domain's values, and refuses.
                    let is_in_array = in_arrays[0].contains(&location(&old.name))
                        || in_arrays[1].contains(&location(&new.name));
                    let reads_values = before.not_null != after.not_null
                        || DomainChanges::between(&before, after, &replaced).reads_values();
                    before.base.sql() == after.base.sql()
                        && before.collation == after.collation
                        && !(is_in_array && reads_values)
                }
                _ => false,
            };
            if !stays {
                let aside = old.name.sibling(&naming::outgoing(&old.name.name));
                (renames[at].name, renames[at].is_replaced) =
                    (Rename::new(&old.name, &aside, comparison), true);
            }
        }
        if !refusals.is_empty() {
            return Err(refusals);
        }

        renames.retain(|it| it.name.from != it.name.to || !it.labels.is_empty());
        let new_values = (!values.is_empty()).then(|| NewValues::new(stored, values));
        let mut catalog =
            new_values.as_ref().map_or(Cow::Borrowed(stored), |it| Cow::Owned(it.with.clone()));
        let adopts = adopt_raw_objects(&mut catalog, new);
        if !renames.is_empty() {
            Translation::new(&renames, &types).catalog(catalog.to_mut());
        }
        Ok(Self { stored, catalog, comparison, renames, new_values, adopts })
    }

    /// The former names, without their schemas, of the types that make way for a successor.
    pub(crate) fn replaced_types(&self) -> HashSet<String> {
        self.renames
            .iter()
            .filter(|it| it.is_replaced)
            .map(|it| it.name.from.name.clone())
            .collect()
    }
}

fn domains_in_arrays(catalog: &Catalog) -> HashSet<Location<'_>> {
    let (types, columns) =
        (NamedTypes::of(catalog), catalog.tables.iter().flat_map(|it| &it.columns));
    let layers = columns.flat_map(|column| types.domains(column.ty));
    layers.filter(|it| it.in_array).map(|it| location(it.name)).collect()
}

fn follow_labels(
    ty: &QualifiedName,
    olds: &[Label],
    news: &[Label],
    refusals: &mut Vec<Refusal>,
) -> Followed {
    let olds: Vec<&str> = olds.iter().map(|it| &*it.name).collect();
    let news: Vec<_> = news.iter().map(|it| (&*it.name, it.renamed_from.as_deref())).collect();
    follow(&olds, &news, |label| format!("{ty}.{label}"), "value", refusals)
}

/// `None` if adding values is not enough: the server can neither remove nor reorder any.
fn added_in_place(
    ty: &QualifiedName,
    olds: &[Label],
    news: &[Label],
    found: &Followed,
) -> Option<Vec<NewValue>> {
    (found.removed.is_empty() && found.origins.iter().flatten().is_sorted()).then_some(())?;
    let added = news.iter().enumerate().filter(|(at, _)| found.origins[*at].is_none());
    let value = |(at, label): (usize, &Label)| {
        let before =
            found.origins[at..].iter().flatten().next().map(|next| olds[*next].name.clone());
        let is_free = olds.iter().all(|it| it.name != label.name);
        is_free.then(|| NewValue { ty: ty.clone(), label: label.name.clone(), before })
    };
    added.map(value).collect()
}

impl<'s> NewValues<'s> {
    fn new(without: &'s Catalog, values: Vec<NewValue>) -> Self {
        let mut with = without.clone();
        for value in &values {
            let ty = with.types.iter_mut().find(|it| it.name == value.ty);
            if let Some(TypeDefinition::Enum(labels)) = ty.map(|it| &mut it.definition) {
                let at = labels.iter().position(|it| Some(&it.name) == value.before.as_ref());
                let label = Label { name: value.label.clone(), renamed_from: None };
                labels.insert(at.unwrap_or(labels.len()), label);
            }
        }
        Self { values, without, with }
    }
}
