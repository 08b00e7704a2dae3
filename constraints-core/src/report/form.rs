//! One message for one mistake.

use crate::report::violation::{Violation, Violations};

impl Violations {
    /// What to show on a form: one violation for one mistake, each naming one field at most.
    ///
    /// No field has two. A rule over several fields is left out while a rule over some of those is
    /// broken too. In JSON, each has its [`kind`](Violation::kind) and its
    /// [`params`](Violation::params), and no constraint's name.
    ///
    /// ```
    /// use constraints::Model;
    ///
    /// #[derive(Model)]
    /// #[constraint(check = first < last)]
    /// #[constraint(exclude(row, overlaps(first..last)))]
    /// struct Block {
    ///     row: i32,
    ///     first: i32,
    ///     last: i32,
    /// }
    ///
    /// let refused = Block { row: 1, first: 9, last: 3 }.validate().unwrap_err();
    /// assert_eq!(refused.len(), 2);
    /// let shown = refused.for_form();
    /// assert_eq!(shown.to_string(), "First must be less than last.");
    /// assert_eq!(shown.first().fields(), ["last"]);
    /// ```
    #[must_use]
    pub fn for_form(&self) -> Self {
        let mut candidates: Vec<Candidate<'_>> =
            self.iter().enumerate().map(Candidate::new).collect();
        // Each nested input is a form of its own. The likelier cause comes first.
        candidates.sort_by_key(|it| {
            let is_missing = matches!(it.violation.kind(), "required" | "not_blank" | "not_empty");
            (it.violation.prefix(), it.is_consequence(), it.reads.len(), !is_missing)
        });
        let mut shown = Vec::new();
        for form in candidates.chunk_by(|a, b| a.violation.prefix() == b.violation.prefix()) {
            let first = shown.len();
            for candidate in form {
                if !shown[first..].iter().any(|kept: &&Candidate<'_>| kept.covers(candidate)) {
                    shown.push(candidate);
                }
            }
        }
        shown.sort_by_key(|it| it.position);
        let narrowed =
            |it: &&Candidate<'_>| it.violation.placed(it.violation.place().on_form(it.field));
        Self(shown.iter().map(narrowed).collect())
    }
}

struct Candidate<'v> {
    position: usize,
    violation: &'v Violation,
    /// The fields whose values decide it.
    reads: Vec<&'static str>,
    /// The one that it is shown under.
    field: Option<&'static str>,
}

impl<'v> Candidate<'v> {
    fn new((position, violation): (usize, &'v Violation)) -> Self {
        let (gist, blamed) = (&violation.entry().gist, violation.fields());
        let mut reads: Vec<_> = gist.reads.iter().filter_map(|it| violation.name_of(it)).collect();
        if reads.is_empty() {
            reads = blamed.to_vec();
        }
        let preferred = gist.shown_under.and_then(|it| violation.name_of(it));
        Self { position, violation, reads, field: preferred.or(blamed.last().copied()) }
    }

    /// Whether its rule could not even be evaluated, which a rule that is broken explains better.
    fn is_consequence(&self) -> bool {
        self.violation.constraint().is_some() && self.violation.sqlstate().starts_with("22")
    }

    /// Whether, with this one shown, the other has nothing to add.
    fn covers(&self, other: &Self) -> bool {
        match (self.field, other.field) {
            (None, None) => self.violation.message() == other.violation.message(),
            (Some(own), Some(its)) => {
                own == its || self.reads.iter().all(|field| other.reads.contains(field))
            }
            _ => false,
        }
    }
}
