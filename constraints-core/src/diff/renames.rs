//! Follows `renamed_from`, for whatever has one.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use super::tables::{Location, location};
use super::{Comparison, Refusal};
use crate::catalog::QualifiedName;

/// Indices in the old and in the new list.
pub struct Followed {
    pub origins: Vec<Option<usize>>,
    /// In an order in which each new name is free.
    pub renames: Vec<(usize, usize)>,
    pub removed: Vec<usize>,
}

/// A `renamed_from` counts only while the new name is free, so one that is left on the struct after
/// its migration does nothing.
pub fn follow<N: Copy + Eq + Hash>(
    olds: &[N],
    news: &[(N, Option<N>)],
    show: impl Fn(N) -> String,
    what: &'static str,
    refusals: &mut Vec<Refusal>,
) -> Followed {
    let mut unclaimed: HashMap<N, usize> = olds.iter().copied().zip(0..).collect();
    let position: HashMap<N, usize> = news.iter().map(|it| it.0).zip(0..).collect();
    let (mut origins, mut renames) = (vec![None; news.len()], Vec::new());
    let mut claimed: HashMap<N, N> = HashMap::new();
    let mut free: Vec<usize> =
        (0..news.len()).rev().filter(|at| !unclaimed.contains_key(&news[*at].0)).collect();
    while let Some(at) = free.pop() {
        let (name, Some(source)) = news[at] else { continue };
        if let Some(origin) = unclaimed.remove(&source) {
            origins[at] = Some(origin);
            renames.push((origin, at));
            claimed.insert(source, name);
            free.extend(position.get(&source));
        } else if let Some(other) = claimed.get(&source).filter(|_| source != name) {
            let [name, other, source] = [name, *other, source].map(&show);
            refusals.push(Refusal::RenamedTwice { what, source, names: [other, name] });
        }
    }
    for (at, (name, source)) in news.iter().enumerate() {
        let Some(source) = source.filter(|it| it != name && origins[at].is_none()) else {
            continue;
        };
        let next = |name: &N| news[*position.get(name)?].1;
        let is_cycle =
            || std::iter::successors(Some(source), next).take(news.len()).any(|it| it == *name);
        if unclaimed.contains_key(&source) && (!position.contains_key(&source) || is_cycle()) {
            let (name, source) = (show(*name), show(source));
            refusals.push(Refusal::NameInUse { what, source, name });
        }
    }
    for (origin, (name, _)) in origins.iter_mut().zip(news) {
        *origin = origin.or_else(|| unclaimed.remove(name));
    }
    let mut removed: Vec<usize> = unclaimed.into_values().collect();
    removed.sort_unstable();
    Followed { origins, renames, removed }
}

/// [`follow`] for what lives in a schema, and may have moved to another.
pub fn follow_in_schemas<'c>(
    olds: impl Iterator<Item = &'c QualifiedName>,
    news: impl Iterator<Item = (&'c QualifiedName, Option<&'c str>)>,
    what: &'static str,
    refusals: &mut Vec<Refusal>,
) -> Followed {
    let olds: Vec<_> = olds.map(location).collect();
    let news: Vec<_> = news.map(|(name, former)| (location(name), former)).collect();
    let present: HashSet<_> = olds.iter().copied().collect();
    let beside = |&(own, former): &(Location<'c>, Option<&'c str>)| {
        Some((own.0, former?)).filter(|it| present.contains(it))
    };
    let claimed: HashSet<_> =
        news.iter().flat_map(|it| [Some(it.0), beside(it)]).flatten().collect();
    let mut gone: HashMap<&str, Vec<Location<'_>>> = HashMap::new();
    for each in olds.iter().filter(|each| !claimed.contains(each)) {
        gone.entry(each.1).or_default().push(*each);
    }
    // A name that is not in its own schema may be that of something which has left another.
    let source = |new @ &(own, former): &(Location<'c>, Option<&'c str>)| {
        let moved = |name: &str| match gone.get(name).map(Vec::as_slice) {
            Some([only]) if !present.contains(&own) => Some(*only),
            _ => None,
        };
        (own, beside(new).or_else(|| moved(former?)).or_else(|| moved(own.1)))
    };
    let sources: Vec<_> = news.iter().map(source).collect();
    follow(&olds, &sources, |it| it.1.to_owned(), what, refusals)
}

/// The names of a type or a partition, before and after.
#[derive(Clone)]
pub struct Rename {
    pub from: QualifiedName,
    pub to: QualifiedName,
    pub is_moved: bool,
}

impl Rename {
    pub(super) fn new(from: &QualifiedName, to: &QualifiedName, comparison: Comparison) -> Self {
        Self { from: from.clone(), to: to.clone(), is_moved: is_moved(from, to, comparison) }
    }

    pub fn is_needed(&self) -> bool {
        self.is_moved || self.from.name != self.to.name
    }
}

pub fn is_moved(from: &QualifiedName, to: &QualifiedName, comparison: Comparison) -> bool {
    match comparison {
        Comparison::Meaning => location(from).0 != location(to).0,
        Comparison::UpToDate(_) => from.schema != to.schema,
    }
}
