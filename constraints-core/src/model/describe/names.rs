//! Gives each rule of a model its name. Deployed databases hold these names: the rule is frozen.
//!
//! A default name is the table, the columns and a suffix for the kind. If two would be the same,
//! each gets a digest of its SQL, which no reordering or reformatting of the source changes.

use std::collections::{HashMap, HashSet};

use super::draft::{Body, Draft, Origin};
use super::fingerprint::fingerprint;
use crate::model::declaration::{ConstraintKind, Declaration};
use crate::sql::naming;

pub fn assign(declaration: &Declaration, drafts: &[Draft], flaws: &mut Vec<String>) -> Vec<String> {
    let parts: Vec<(String, String)> =
        drafts.iter().map(|draft| parts(declaration, draft)).collect();
    let wanted = drafts.iter().zip(&parts).map(|(draft, (stem, suffix))| {
        match (draft.rule.name, draft.origin) {
            (Some(name), Origin::Model | Origin::Domain(_)) => name.to_owned(),
            _ => naming::fit(stem, suffix),
        }
    });
    let wanted: Vec<String> = wanted.collect();

    // Where several want a name, one that was given it keeps it, or else an enum's CHECK: its SQL
    // changes with every new variant.
    let claim = |draft: &Draft| (draft.rule.name.is_some(), draft.origin == Origin::Enum);
    let mut claims: HashMap<&str, Vec<(bool, bool)>> = HashMap::new();
    for (draft, name) in drafts.iter().zip(&wanted) {
        claims.entry(name).or_default().push(claim(draft));
    }
    let names = drafts.iter().zip(&wanted).zip(&parts).map(|((draft, name), (stem, suffix))| {
        let rivals = claims[name.as_str()].iter().filter(|rival| **rival >= claim(draft)).count();
        match draft.rule.name.is_some() || rivals == 1 {
            true => name.clone(),
            false => naming::with_digest(stem, suffix, &fingerprint(&draft.body)),
        }
    });
    let names: Vec<String> = names.collect();

    let mut seen = HashSet::new();
    for (name, draft) in names.iter().zip(drafts) {
        if !matches!(draft.origin, Origin::Domain(_)) && !seen.insert(name) {
            flaws.push(match draft.rule.name {
                Some(_) => format!("two rules are named `{name}`"),
                None => format!("the rule `{name}` is declared twice"),
            });
        }
    }
    names
}

/// The stem and the suffix of a default name.
fn parts(declaration: &Declaration, draft: &Draft) -> (String, String) {
    let mut columns = declaration.columns(&draft.subjects);
    let suffix = match &draft.rule.kind {
        ConstraintKind::PrimaryKey => "pkey",
        ConstraintKind::Check => draft.rule.name.unwrap_or("check"),
        ConstraintKind::Unique { .. } => "key",
        ConstraintKind::Exclude => "excl",
        ConstraintKind::ForeignKey(_) => "fkey",
        ConstraintKind::Frozen { .. } => "frozen",
        ConstraintKind::Transition => "transition",
        ConstraintKind::Custom => "",
    };
    match draft.rule.kind {
        ConstraintKind::PrimaryKey => columns.clear(),
        // The order of a key's columns means something. That of an expression's does not.
        ConstraintKind::Check | ConstraintKind::Frozen { .. } | ConstraintKind::Transition => {
            columns.sort()
        }
        _ => {}
    }
    columns.insert(0, declaration.table.to_owned());
    let suffix = if let Body::Custom { label, .. } = &draft.body { label } else { suffix };
    (columns.join("_"), suffix.to_owned())
}
