//! `#[constraint(..)]`: the rules in one attribute, and what they share.

mod deferral;
mod emit;
mod foreign_key;
mod index;
mod key;
mod storage;

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::{Attribute, Expr, Ident, Lit, LitStr};

use self::deferral::Deferral;
pub use self::foreign_key::ForeignKey;
pub use self::index::{Index, IndexKind};
use self::key::Key;
use crate::attribute::{self, Setting, Value, Vocabulary};
use crate::errors::{Checked, Errors, all};
use crate::expr::{Names, Node, Row, Scope, Tree};

/// Options that came after the first release, in which a field may have had their name.
const YIELDING: [&str; 7] =
    ["deferrable", "index", "match_full", "name", "renamed_from", "using", "with"];

const RULES: [&str; 8] =
    ["check", "primary_key", "unique", "foreign_key", "exclude", "frozen", "transition", "custom"];

const VOCABULARY: Vocabulary = Vocabulary {
    place: "constraint",
    known: &[
        "check",
        "primary_key",
        "unique",
        "foreign_key",
        "exclude",
        "frozen",
        "transition",
        "custom",
        "name",
        "message",
        "code",
        "field",
        "not_valid",
    ],
    foreign: &[
        (&["violation_error_message", "error_message", "error", "msg"], "write `message = \"..\"`"),
        (&["violation_error_code"], "write `code = \"..\"`"),
        (&["CheckConstraint", "expr", "rule", "validate"], "write `check = ..`"),
        (&["UniqueConstraint", "unique_together", "fields"], "write `unique(a, b)`"),
        (&["ExclusionConstraint"], "write `exclude(room, overlaps(start..end))`"),
        (&["references", "ForeignKey", "fk"], "write `foreign_key(references = Parent)`"),
        (
            &["condition"],
            "write `check = ..`, or put it inside the rule, as in `unique(a, condition = ..)`",
        ),
        (
            &[
                "deferred",
                "deferrable",
                "match_full",
                "nulls_not_distinct",
                "include",
                "on_delete",
                "on_update",
            ],
            "it goes inside its rule's parentheses",
        ),
        (&["range", "min", "max"], "write `check = (1..=5).contains(&field)`"),
        (&["length", "min_length", "max_length"], "write `check = field.chars().count() <= 50`"),
        (&["regex", "pattern", "email", "url"], "write `check = field.is_match(r\"..\")`"),
        (&["required", "not_null"], "a field is required unless its type is an `Option`"),
        (&["identity", "default", "varchar", "numeric", "generated"], "it goes in `#[column(..)]`"),
        (
            &["index"],
            "write `#[column(index)]` or `#[model(index(a, b))]`; for a unique index, `unique(a, index)`",
        ),
        (&["rename"], "write `name = \"..\"`"),
    ],
};

pub struct Rule {
    pub span: Span,
    pub kind: Kind,
    pub labels: Labels,
}

pub enum Kind {
    Check(Tree),
    Index(Index),
    ForeignKey(Box<ForeignKey>),
    /// With no fields, it is the whole row.
    Frozen {
        fields: Vec<usize>,
        condition: Option<Tree>,
    },
    Transition(Tree),
    Custom(Box<Expr>),
}

/// What the rules of one attribute share.
#[derive(Clone, Default)]
pub struct Labels {
    pub name: Option<LitStr>,
    pub message: Option<Expr>,
    pub code: Option<Expr>,
    pub blames: Option<Vec<usize>>,
    pub not_valid: Option<Span>,
}

/// What an attribute stands on, and the fields that it can name.
#[derive(Clone, Copy)]
pub struct Context<'p> {
    pub errors: &'p Errors,
    pub fields: &'p [String],
    pub owner: Owner,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Struct,
    Field(usize),
    Type,
}

impl<'p> Context<'p> {
    fn scope(self, names: Names) -> Scope<'p> {
        Scope::new(self.fields, names, self.errors)
    }

    fn row(self) -> Scope<'p> {
        self.scope(if self.owner == Owner::Type { Names::Itself } else { Names::Fields(Row::Only) })
    }

    fn own_field(self) -> Option<usize> {
        if let Owner::Field(field) = self.owner { Some(field) } else { None }
    }

    /// A rule that stands on a field and lists others, but not that one, is not what it seems.
    fn check_own_field(self, rule: &Setting, listed: &[usize]) -> Checked<()> {
        match self.own_field().filter(|own| !listed.contains(own)) {
            Some(own) => {
                let advice = format!(
                    "this `{}` stands on `{1}` but leaves it out; add `{1}` to the list, or move the rule to the struct",
                    rule.name, self.fields[own]
                );
                Err(self.errors.at(rule.span(), advice))
            }
            None => Ok(()),
        }
    }

    /// Fields by name, each once.
    fn fields(self, items: &[Vec<TokenTree>]) -> Checked<Vec<usize>> {
        let mut seen = Vec::new();
        all(items.iter().map(|item| {
            let tokens: TokenStream = item.iter().cloned().collect();
            let name: Ident = syn::parse2(tokens.clone()).map_err(|_| {
                self.errors.over(&tokens, "expected a field's name, without quotes")
            })?;
            let field = self.row().field(&name)?;
            if seen.contains(&field) {
                return Err(self
                    .errors
                    .at(name.span(), format!("`{name}` is listed twice; remove one")));
            }
            seen.push(field);
            Ok(field)
        }))
    }

    /// What stands in a rule's parentheses: its options, and the rest. The last is whether all was understood.
    fn arguments(
        self,
        rule: &Setting,
        vocabulary: &Vocabulary,
    ) -> (Vec<Setting>, Vec<Vec<TokenTree>>, Checked<()>) {
        let items = match &rule.value {
            Value::None => Vec::new(),
            Value::List(tokens) => attribute::split(tokens.clone()),
            Value::Assigned(_) => {
                let example = if self.own_field().is_some() && rule.name != "foreign_key" {
                    ""
                } else {
                    "(..)"
                };
                return (Vec::new(), Vec::new(), Err(rule.misspelt(example, self.errors)));
            }
        };
        let (mut options, mut rest, mut understood) = (Vec::new(), Vec::new(), Ok(()));
        for item in items {
            let Some(setting) = Setting::parse(&item) else {
                rest.push(item);
                continue;
            };
            let name = setting.name.to_string();
            let is_field = matches!(setting.value, Value::None)
                && self.fields.iter().any(|it| it == name.trim_start_matches("r#"));
            let is_foreign =
                vocabulary.foreign.iter().any(|(names, _)| names.contains(&name.as_str()));
            let is_close = vocabulary
                .known
                .iter()
                .any(|known| known.len() > 6 && strsim::damerau_levenshtein(known, &name) <= 2);
            let was_no_option =
                YIELDING.contains(&name.as_str()) || (name == "include" && rule.name != "unique");
            match vocabulary.known.contains(&name.as_str()) {
                true if (is_field && was_no_option) || is_range_key(&setting) => rest.push(item),
                true if is_field => {
                    let advice = format!(
                        "`{name}` is both a field and an option; write `r#{name}` or `{name} = true`"
                    );
                    understood = Err(self.errors.at(setting.span(), advice));
                }
                true => options.push(setting),
                false
                    if matches!(setting.value, Value::Assigned(_))
                        || (!is_field && (is_foreign || is_close)) =>
                {
                    understood = Err(vocabulary.unknown(&setting.name, self.errors));
                }
                false => rest.push(item),
            }
        }
        (attribute::distinct(options, self.errors), rest, understood)
    }
}

/// `overlaps(during)` is a key like any other, and `overlaps(start..end)` is an exclusion's span.
fn is_range_key(setting: &Setting) -> bool {
    let Value::List(tokens) = &setting.value else { return false };
    let is_key = |it: Expr| !matches!(crate::expr::ungrouped(&it), Expr::Range(_));
    setting.name == "overlaps" && syn::parse2(tokens.clone()).is_ok_and(is_key)
}

/// The rules of every `#[constraint]` among the attributes.
pub fn parse(attributes: &[Attribute], context: Context<'_>) -> Vec<Rule> {
    let ours = attributes.iter().filter(|attribute| attribute.path().is_ident("constraint"));
    ours.flat_map(|attribute| parse_one(attribute, context)).collect()
}

fn parse_one(attribute: &Attribute, context: Context<'_>) -> Vec<Rule> {
    let errors = context.errors;
    let (settings, mut understood) =
        attribute::settings(attribute, "#[constraint(check = age >= 18)]", errors);
    let (rules, others): (Vec<_>, Vec<_>) =
        settings.into_iter().partition(|it| RULES.iter().any(|rule| it.name == rule));
    let others = attribute::distinct(others, errors);

    let mut labels = Labels::default();
    for setting in &others {
        match setting.name.to_string().as_str() {
            "name" if rules.len() > 1 => {
                _ = errors.at(
                    setting.span(),
                    "a name is for one rule; put each rule in an attribute of its own",
                )
            }
            "name" => labels.name = setting.sql_name(errors).ok(),
            "message" => labels.message = message(setting, context).ok(),
            "code" => labels.code = setting.text(errors).ok(),
            "not_valid" => {
                labels.not_valid = setting.flag(errors).unwrap_or_default().then(|| setting.span())
            }
            "field" => labels.blames = blames(setting, context).ok(),
            _ => understood = Err(VOCABULARY.unknown(&setting.name, errors)),
        }
    }
    if let (Some(first), [], Ok(())) = (others.first(), rules.as_slice(), understood) {
        let advice = format!(
            "`{0}` needs a rule in the same attribute, as in `#[constraint(check = .., {0} = ..)]`",
            first.name
        );
        errors.at(first.span(), advice);
    }
    let rule = |setting: &Setting| {
        Some(Rule {
            span: setting.span(),
            kind: kind(setting, context).ok()?,
            labels: labels.clone(),
        })
    };
    let mut rules: Vec<Rule> = rules.iter().filter_map(rule).collect();
    let can_wait = |rule: &Rule| matches!(rule.kind, Kind::Check(_) | Kind::ForeignKey(_));
    if let Some(span) = labels.not_valid
        && (context.owner == Owner::Type || !rules.iter().all(can_wait))
    {
        errors.at(span, "only a model's `check` or `foreign_key` can stay `not_valid`; remove it");
    }
    // A check on a field is about that field, whatever else it reads.
    for rule in rules
        .iter_mut()
        .filter(|rule| matches!(rule.kind, Kind::Check(_) | Kind::Transition(_) | Kind::Custom(_)))
    {
        rule.labels.blames =
            rule.labels.blames.take().or(context.own_field().map(|field| vec![field]));
    }
    rules
}

pub fn message(setting: &Setting, context: Context<'_>) -> Checked<Expr> {
    let message = setting.text(context.errors)?;
    if let Expr::Lit(literal) = &message
        && let Lit::Str(text) = &literal.lit
        && let Some(field) =
            context.fields.iter().find(|field| text.value().contains(&format!("{{{field}}}")))
    {
        let advice = format!(
            "a message holds no row's values, so `{{{field}}}` would be shown as it is; reword it"
        );
        return Err(context.errors.over(text, advice));
    }
    Ok(message)
}

/// `field = a` or `field = [a, b]`.
fn blames(setting: &Setting, context: Context<'_>) -> Checked<Vec<usize>> {
    if context.owner == Owner::Type {
        return Err(context.errors.at(
            setting.span(),
            "a type's rule names each field of that type by itself; remove `field`",
        ));
    }
    match setting.assigned("some_field", context.errors)?.into_iter().collect::<Vec<_>>().as_slice()
    {
        [TokenTree::Group(list)] => context.fields(&attribute::split(list.stream())),
        single => context.fields(&[single.to_vec()]),
    }
}

fn kind(setting: &Setting, context: Context<'_>) -> Checked<Kind> {
    let errors = context.errors;
    match setting.name.to_string().as_str() {
        "check" => context.row().condition(setting.assigned("age >= 18", errors)?).map(Kind::Check),
        name if context.owner == Owner::Type => Err(errors.at(
            setting.span(),
            format!("a type can have only `check` rules; put `{name}` on the model's field"),
        )),
        "primary_key" => Index::parse(IndexKind::PrimaryKey, setting, context).map(Kind::Index),
        "unique" => Index::parse(IndexKind::Unique, setting, context).map(Kind::Index),
        "exclude" => Index::parse(IndexKind::Exclude, setting, context).map(Kind::Index),
        "foreign_key" => {
            ForeignKey::parse(setting, context).map(|key| Kind::ForeignKey(Box::new(key)))
        }
        "frozen" => frozen(setting, context),
        "transition" => {
            let rule = setting.assigned("new.count >= old.count", errors)?;
            context.scope(Names::OldAndNew).condition(rule).map(Kind::Transition)
        }
        _ => setting.parsed("MyConstraint", errors).map(Kind::Custom),
    }
}

fn frozen(setting: &Setting, context: Context<'_>) -> Checked<Kind> {
    const VOCABULARY: Vocabulary = Vocabulary {
        place: "frozen",
        known: &["condition"],
        foreign: &[(&["when", "if", "where"], "write `condition = ..`")],
    };
    let (options, items, understood) = context.arguments(setting, &VOCABULARY);
    let condition = options.first().map(|it| {
        context.scope(Names::Fields(Row::Old)).condition(it.assigned("paid", context.errors)?)
    });
    let mut fields = context.fields(&items)?;
    if fields.is_empty() {
        fields.extend(context.own_field());
    }
    understood.and_then(|()| context.check_own_field(setting, &fields))?;
    Ok(Kind::Frozen { fields, condition: condition.transpose()? })
}

impl Rule {
    /// The fields that the rule is about, each once, in the order written.
    fn subjects(&self) -> Vec<usize> {
        match &self.kind {
            Kind::Check(tree) | Kind::Transition(tree) => mentioned([tree]),
            Kind::Index(index) => mentioned(index.parts()),
            Kind::ForeignKey(key) => key.fields.clone(),
            Kind::Frozen { fields, .. } => fields.clone(),
            Kind::Custom(_) => Vec::new(),
        }
    }

    fn condition(&self) -> Option<&Tree> {
        match &self.kind {
            Kind::Index(Index { condition, .. }) | Kind::Frozen { condition, .. } => {
                condition.as_ref()
            }
            _ => None,
        }
    }

    pub fn as_primary_key(&self) -> Option<&Index> {
        match &self.kind {
            Kind::Index(index) if index.kind == IndexKind::PrimaryKey => Some(index),
            _ => None,
        }
    }

    pub fn is_about_changes(&self) -> bool {
        matches!(self.kind, Kind::Frozen { .. } | Kind::Transition(_))
    }
}

pub fn mentioned<'t>(trees: impl IntoIterator<Item = &'t Tree>) -> Vec<usize> {
    let mut seen = std::collections::HashSet::new();
    trees
        .into_iter()
        .flat_map(|tree| Node::fields(tree))
        .map(|(field, _)| field)
        .filter(|field| seen.insert(*field))
        .collect()
}
