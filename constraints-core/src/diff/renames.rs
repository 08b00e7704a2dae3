//! Follows `renamed_from`, for tables and for columns.

use std::collections::HashMap;
use std::hash::Hash;

use super::Refusal;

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
