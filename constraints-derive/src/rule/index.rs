//! `primary_key(..)`, `unique(..)`, `exclude(..)` and `index(..)`, each of which makes an index.

use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::{Expr, Ident, LitStr, RangeLimits};

use super::{Context, Deferral, Key, storage};
use crate::attribute::{Setting, Vocabulary};
use crate::errors::{Checked, Errors, all};
use crate::expr::{self, Node, Tree};

/// PostgreSQL's limit on an index's columns.
const MOST_COLUMNS: usize = 32;

type Advice = (&'static [&'static str], &'static str);

const WHERE: Advice = (&["where", "when", "filter", "if"], "write `condition = ..`");
const DEFERRED: Advice = (&["initially_deferred"], "write `deferred`");
const METHOD: Advice = (&["method", "type"], "write `using = \"gin\"`");
const LISTED: &[&str] = &["fields", "columns", "expressions"];
const OUTSIDE: Advice =
    (&["name", "message", "code", "field"], "it goes after the closing parenthesis");

const PRIMARY_KEY: Vocabulary = Vocabulary {
    place: "primary_key",
    known: &["include", "deferred", "deferrable", "with"],
    foreign: &[
        DEFERRED,
        OUTSIDE,
        (&["condition"], "a primary key is for all rows; write `unique(..)`"),
    ],
};

const UNIQUE: Vocabulary = Vocabulary {
    place: "unique",
    known: &[
        "condition",
        "nulls_not_distinct",
        "include",
        "deferred",
        "deferrable",
        "index",
        "with",
    ],
    foreign: &[
        WHERE,
        DEFERRED,
        OUTSIDE,
        (LISTED, "list the fields themselves, as in `unique(a, b)`"),
        (&["nulls_distinct"], "NULLs are distinct unless you write `nulls_not_distinct`"),
        (&["overlaps"], "spans are compared by `exclude(..)`"),
        (&["using"], "only a btree can be unique; for another method, write `exclude(..)`"),
    ],
};

const EXCLUDE: Vocabulary = Vocabulary {
    place: "exclude",
    known: &["overlaps", "condition", "deferred", "deferrable", "using", "include", "with"],
    foreign: &[
        WHERE,
        DEFERRED,
        METHOD,
        OUTSIDE,
        (LISTED, "write `exclude(room, overlaps(start..end))`"),
    ],
};

const PLAIN: Vocabulary = Vocabulary {
    place: "index",
    known: &["using", "include", "condition", "with", "name", "renamed_from"],
    foreign: &[
        WHERE,
        METHOD,
        (LISTED, "list the fields themselves, as in `index(a, b)`"),
        (&["unique"], "write `#[constraint(unique(a, b, index))]`"),
        (&["concurrently"], "a migration builds every index on a table in use so"),
    ],
};

pub struct Index {
    pub kind: IndexKind,
    pub keys: Vec<Key>,
    pub span: Option<Overlaps>,
    pub condition: Option<Tree>,
    pub include: Vec<usize>,
    pub nulls_not_distinct: bool,
    pub deferral: Option<Deferral>,
    pub as_index: bool,
    /// Unless it is the default for its kind.
    pub method: Option<String>,
    pub storage: Vec<(String, String)>,
    /// These two are for an index that enforces no rule.
    pub name: Option<LitStr>,
    pub renamed_from: Option<LitStr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IndexKind {
    PrimaryKey,
    Unique,
    Exclude,
    Plain,
}

pub struct Overlaps {
    pub span: Span,
    pub ends: [Tree; 2],
    pub inclusive: bool,
}

impl Index {
    pub fn on_fields(kind: IndexKind, span: Span, fields: &[usize]) -> Self {
        Self {
            kind,
            keys: fields.iter().map(|field| Key::field(span, *field)).collect(),
            span: None,
            condition: None,
            include: Vec::new(),
            nulls_not_distinct: false,
            deferral: None,
            as_index: false,
            method: None,
            storage: Vec::new(),
            name: None,
            renamed_from: None,
        }
    }

    pub fn parse(kind: IndexKind, rule: &Setting, context: Context<'_>) -> Checked<Self> {
        let errors = context.errors;
        let vocabulary = match kind {
            IndexKind::PrimaryKey => &PRIMARY_KEY,
            IndexKind::Unique => &UNIQUE,
            IndexKind::Exclude => &EXCLUDE,
            IndexKind::Plain => &PLAIN,
        };
        let (options, items, understood) = context.arguments(rule, vocabulary);
        let keys = all(items.iter().map(|item| Key::parse(item, context)));
        let mut index = Self::on_fields(kind, rule.span(), &[]);
        let deferral = Deferral::among(&options, errors);
        understood.and(all(options.iter().map(|option| index.set(option, context))))?;
        (index.keys, index.deferral) = (keys?, deferral?);
        let spanned = super::mentioned(index.parts());
        if index.keys.iter().all(|key| key.is_range)
            && let Some(own) = context.own_field().filter(|own| !spanned.contains(own))
        {
            index.keys.insert(0, Key::field(rule.span(), own));
        }
        if !index.keys.iter().any(|key| key.value.has_raw_sql()) {
            context.check_own_field(rule, &super::mentioned(index.parts()))?;
        }
        index.check_keys(rule.span(), errors)?;
        index.check_method(rule.span(), errors)?;
        index.check_deferral(errors).map(|()| index)
    }

    fn set(&mut self, option: &Setting, context: Context<'_>) -> Checked<()> {
        let errors = context.errors;
        match option.name.to_string().as_str() {
            "condition" => {
                self.condition =
                    Some(context.row().condition(option.assigned("!deleted", errors)?)?)
            }
            "include" => self.include = context.fields(&option.list("a, b", errors)?)?,
            "nulls_not_distinct" => self.nulls_not_distinct = option.flag(errors)?,
            "overlaps" => self.span = Some(overlaps(option, context)?),
            "index" => self.as_index = option.flag(errors)?,
            "with" => self.storage = storage::parse(option, errors)?,
            "name" => self.name = Some(option.sql_name(errors)?),
            "renamed_from" => self.renamed_from = Some(option.sql_name(errors)?),
            "using" => {
                let word = syn::parse2::<Ident>(option.assigned("\"gin\"", errors)?);
                let method = word
                    .map(|it| it.to_string())
                    .or_else(|_| option.sql_name(errors).map(|it| it.value()))?;
                let default = if self.kind == IndexKind::Exclude { "gist" } else { "btree" };
                self.method = Some(method.to_ascii_lowercase()).filter(|it| it != default);
            }
            _ => {}
        }
        Ok(())
    }

    fn check_keys(&self, span: Span, errors: &Errors) -> Checked<()> {
        if self.parts().next().is_none() {
            return Err(errors.at(span, match self.kind {
                IndexKind::PrimaryKey => "`primary_key` needs fields, as in `primary_key(shop_id, id)`, or a field to stand on",
                IndexKind::Unique => "`unique` needs fields, as in `unique(email)`, or a field to stand on",
                IndexKind::Exclude => "`exclude` needs something to compare, as in `exclude(room, overlaps(start..end))`",
                IndexKind::Plain => "`index` needs fields, as in `index(shop_id, desc(score))`",
            }));
        }
        for (at, key) in self.keys.iter().enumerate() {
            let field = key.as_bare_field();
            if self.kind == IndexKind::PrimaryKey && field.is_none() {
                return Err(errors.at(key.value.span, "a primary key takes only fields, with no order or expression; for those, write `unique(..)`"));
            }
            if let Some(span) = key.operator_at().filter(|_| self.kind != IndexKind::Exclude) {
                return Err(errors.at(
                    span,
                    "only `exclude(..)` compares with an operator; here, write the key alone",
                ));
            }
            let is_repeat =
                field.is_some() && self.keys[..at].iter().any(|it| it.as_bare_field() == field);
            if is_repeat && self.kind != IndexKind::Plain {
                return Err(errors.at(key.value.span, "this field is listed twice; remove one"));
            }
        }
        if self.keys.len() + self.include.len() + usize::from(self.span.is_some()) > MOST_COLUMNS {
            return Err(errors
                .at(span, format!("an index of PostgreSQL has at most {MOST_COLUMNS} columns")));
        }
        Ok(())
    }

    /// What the server's own access methods cannot do. Those of extensions are left to it.
    fn check_method(&self, span: Span, errors: &Errors) -> Checked<()> {
        let is_exclusion = self.kind == IndexKind::Exclude;
        let method = self.method.as_deref().unwrap_or(if is_exclusion { "gist" } else { "btree" });
        let ordered = self.keys.iter().find_map(Key::ordered_at);
        let (span, problem) = match (method, ordered) {
            ("hash" | "gist" | "spgist" | "gin" | "brin", Some(span)) => {
                (span, "has no order; write the key alone")
            }
            ("gin" | "brin", _) if is_exclusion => {
                (span, "cannot enforce an exclusion; remove `using`")
            }
            ("hash" | "gin" | "brin", _) if !self.include.is_empty() => {
                (span, "cannot carry other columns; remove `include`")
            }
            ("hash" | "spgist", _) if self.keys.len() + usize::from(self.span.is_some()) > 1 => {
                (span, "has one key; write an index for each")
            }
            _ => return Ok(()),
        };
        Err(errors.at(span, format!("a {method} index {problem}")))
    }

    fn check_deferral(&self, errors: &Errors) -> Checked<()> {
        let Some(Deferral { span, .. }) = self.deferral.filter(|_| self.kind == IndexKind::Unique)
        else {
            return Ok(());
        };
        let problem = match () {
            () if self.condition.is_some() => {
                "that has a `condition`; write the same with `exclude(..)`, which it can"
            }
            () if !self.is_plain() => {
                "on an expression; put the expression in a `generated` column"
            }
            () if self.as_index => "that is only an index; remove `index`",
            () if !self.keys.iter().all(Key::is_bare) => {
                "with an order, a collation or an operator class; write the fields alone"
            }
            () => return Ok(()),
        };
        Err(errors.at(span, format!("PostgreSQL cannot defer a unique rule {problem}")))
    }

    /// The keys, then the ends of the span.
    pub fn parts(&self) -> impl Iterator<Item = &Tree> {
        self.keys.iter().map(|key| &key.value).chain(self.span.iter().flat_map(|span| &span.ends))
    }

    /// Whether it says no more than that these fields are unique.
    pub fn repeats(&self, fields: &[usize]) -> bool {
        let bare = self.kind == IndexKind::Unique
            && self.condition.is_none()
            && self.include.is_empty()
            && self.storage.is_empty()
            && self.deferral.is_none()
            && !self.as_index;
        bare && self.keys.iter().map(Key::as_bare_field).eq(fields.iter().copied().map(Some))
    }

    pub fn is_plain(&self) -> bool {
        self.condition.is_none() && self.keys.iter().all(|key| key.value.as_field().is_some())
    }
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
