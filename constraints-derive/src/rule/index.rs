//! `unique(..)` and `exclude(..)`, and the primary key, which is an index too.

use proc_macro2::{Span, TokenTree};
use syn::spanned::Spanned;
use syn::{Expr, RangeLimits};

use super::Context;
use crate::attribute::{Setting, Vocabulary};
use crate::errors::{Checked, all};
use crate::expr::{self, Form, Node, Row, Tree};

/// PostgreSQL's limit on an index's columns.
const MOST_COLUMNS: usize = 32;

const WHERE: (&[&str], &str) = (&["where", "when", "filter", "if"], "write `condition = ..`");
const DEFERRABLE: (&[&str], &str) = (&["deferrable", "initially_deferred"], "write `deferred`");
const OUTSIDE: (&[&str], &str) =
    (&["name", "message", "code", "field"], "it goes after the closing parenthesis");

const UNIQUE: Vocabulary = Vocabulary {
    place: "unique",
    known: &["condition", "nulls_not_distinct", "include", "deferred"],
    foreign: &[
        WHERE,
        DEFERRABLE,
        OUTSIDE,
        (&["fields", "columns", "expressions"], "list the fields themselves, as in `unique(a, b)`"),
        (&["nulls_distinct"], "NULLs are distinct unless you write `nulls_not_distinct`"),
        (&["overlaps"], "spans are compared by `exclude(..)`"),
    ],
};

const EXCLUDE: Vocabulary = Vocabulary {
    place: "exclude",
    known: &["overlaps", "condition", "deferred"],
    foreign: &[
        WHERE,
        DEFERRABLE,
        OUTSIDE,
        (&["expressions", "fields"], "write `exclude(room, overlaps(start..end))`"),
    ],
};

pub struct Index {
    pub kind: IndexKind,
    pub keys: Vec<Tree>,
    pub span: Option<Overlaps>,
    pub condition: Option<Tree>,
    pub include: Vec<usize>,
    pub nulls_not_distinct: bool,
    pub deferred: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IndexKind {
    PrimaryKey,
    Unique,
    Exclude,
}

pub struct Overlaps {
    pub span: Span,
    pub ends: [Tree; 2],
    pub inclusive: bool,
}

impl Index {
    fn new(kind: IndexKind, keys: Vec<Tree>) -> Self {
        Self {
            kind,
            keys,
            span: None,
            condition: None,
            include: Vec::new(),
            nulls_not_distinct: false,
            deferred: false,
        }
    }

    pub fn primary_key(span: Span, fields: &[usize]) -> Self {
        Self::new(
            IndexKind::PrimaryKey,
            fields.iter().map(|field| Node::new(span, Form::Field(*field, Row::Only))).collect(),
        )
    }

    pub fn unique(rule: &Setting, context: Context<'_>) -> Checked<Self> {
        let (index, deferred) = Self::parse(IndexKind::Unique, rule, &UNIQUE, context)?;
        match deferred {
            _ if index.keys.is_empty() => Err(context.errors.at(rule.span(), "`unique` needs fields, as in `unique(email)`, or a field to stand on")),
            Some(span) if index.condition.is_some() => {
                Err(context.errors.at(span, "PostgreSQL cannot defer a unique rule that has a `condition`; write the same with `exclude(..)`, which it can"))
            }
            Some(span) if !index.is_plain() => {
                Err(context.errors.at(span, "PostgreSQL cannot defer a unique rule on an expression; put the expression in a `generated` column"))
            }
            _ => Ok(index),
        }
    }

    pub fn exclude(rule: &Setting, context: Context<'_>) -> Checked<Self> {
        let (index, _) = Self::parse(IndexKind::Exclude, rule, &EXCLUDE, context)?;
        if index.parts().next().is_none() {
            return Err(context.errors.at(
                rule.span(),
                "`exclude` needs something to compare, as in `exclude(room, overlaps(start..end))`",
            ));
        }
        Ok(index)
    }

    /// The index, and where `deferred` stands if it does.
    fn parse(
        kind: IndexKind,
        rule: &Setting,
        vocabulary: &Vocabulary,
        context: Context<'_>,
    ) -> Checked<(Self, Option<Span>)> {
        let errors = context.errors;
        let (options, items, understood) = context.arguments(rule, vocabulary);
        let keys = all(items.into_iter().map(|item| key(item, context)));
        let (mut index, mut deferred) = (Self::new(kind, Vec::new()), None);
        let options = all(options.iter().map(|option| {
            match option.name.to_string().as_str() {
                "condition" => {
                    index.condition =
                        Some(context.row().condition(option.assigned("!deleted", errors)?)?)
                }
                "include" => index.include = context.fields(&option.list("a, b", errors)?)?,
                "nulls_not_distinct" => index.nulls_not_distinct = option.flag(errors)?,
                "overlaps" => index.span = Some(overlaps(option, context)?),
                _ => deferred = option.flag(errors)?.then(|| option.span()),
            }
            Ok(())
        }));
        understood.and(options)?;
        (index.keys, index.deferred) = (keys?, deferred.is_some());
        let spanned = super::mentioned(index.parts());
        if index.keys.is_empty() && context.own_field().is_some_and(|own| !spanned.contains(&own)) {
            index.keys.extend(
                context
                    .own_field()
                    .map(|field| Node::new(rule.span(), Form::Field(field, Row::Only))),
            );
        }
        if !index.keys.iter().any(|key| key.has_raw_sql()) {
            context.check_own_field(rule, &super::mentioned(index.parts()))?;
        }
        let is_repeat = |at: usize| {
            index.keys[at]
                .as_field()
                .is_some_and(|field| index.keys[..at].iter().any(|it| it.as_field() == Some(field)))
        };
        if let Some(repeat) = (0..index.keys.len()).find(|at| is_repeat(*at)) {
            return Err(
                errors.at(index.keys[repeat].span, "this field is listed twice; remove one")
            );
        }
        if index.keys.len() + index.include.len() + usize::from(index.span.is_some()) > MOST_COLUMNS
        {
            return Err(errors.at(
                rule.span(),
                format!("an index of PostgreSQL has at most {MOST_COLUMNS} columns"),
            ));
        }
        Ok((index, deferred))
    }

    /// The keys, then the ends of the span.
    pub fn parts(&self) -> impl Iterator<Item = &Tree> {
        self.keys.iter().chain(self.span.iter().flat_map(|span| &span.ends))
    }

    /// Whether it says no more than that these fields are unique.
    pub fn repeats(&self, fields: &[usize]) -> bool {
        let bare = self.kind == IndexKind::Unique
            && self.condition.is_none()
            && self.include.is_empty()
            && !self.deferred;
        bare && self.keys.iter().map(|key| key.as_field()).eq(fields.iter().copied().map(Some))
    }

    pub fn is_plain(&self) -> bool {
        self.condition.is_none() && self.keys.iter().all(|key| key.as_field().is_some())
    }
}

fn key(item: Vec<TokenTree>, context: Context<'_>) -> Checked<Tree> {
    let key = context.row().value(item.iter().cloned().collect())?;
    if key.fields().next().is_none() && !key.has_raw_sql() {
        let tokens: proc_macro2::TokenStream = item.into_iter().collect();
        return Err(context
            .errors
            .over(tokens, "this key is the same in every row; name a field, without quotes"));
    }
    Ok(key)
}

fn overlaps(option: &Setting, context: Context<'_>) -> Checked<Overlaps> {
    let misspelt = || option.misspelt("(start..end)` or `overlaps(first..=last)", context.errors);
    let [item] = option.list("start..end", context.errors)?.try_into().map_err(|_| misspelt())?;
    let parsed = expr::parse(item.into_iter().collect(), context.errors)?;
    let Expr::Range(range) = expr::ungrouped(&parsed) else { return Err(misspelt()) };
    if range.start.is_none() && range.end.is_none() {
        return Err(misspelt());
    }
    let span = range.limits.span();
    let [start, end] = [&range.start, &range.end]
        .map(|end| end.as_ref().map_or(Ok(Node::null(span)), |end| context.row().lower(end)));
    Ok(Overlaps {
        span,
        ends: [start?, end?],
        inclusive: matches!(range.limits, RangeLimits::Closed(_)),
    })
}
