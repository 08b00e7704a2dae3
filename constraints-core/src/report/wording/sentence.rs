//! Puts a claim in words, and gives its kind.

use super::claim::{Claim, Quantity};
use super::fact::{Fact, Scale, Test};
use super::meaning::{Named, Noun};
use super::{listed, reading};
use crate::report::gist::{Gist, Param, Params};
use crate::sql::Expression;
use crate::sql::expression::Comparison;

/// Beyond this a rule put in words is harder to read than "not valid".
const LONGEST: usize = 160;

/// What a rule demands of a row.
#[derive(Default)]
pub struct Demand {
    /// Such as "age must be at least 18", unless it cannot be said plainly.
    pub words: Option<String>,
    /// Its kind and parameters, unless it is of no kind.
    pub gist: Option<Gist>,
    /// The field that it is about, unless it is about several alike.
    pub subject: Option<&'static str>,
}

/// `named` gives the field of a column. A comparison of two fields is said of the one that is `blamed`.
pub fn demand(
    rule: &Expression,
    blamed: Option<&str>,
    named: impl Fn(&str) -> Option<Named>,
) -> Demand {
    let Some(claim) = reading::claim(rule, named) else { return Demand::default() };
    let claim = said_of(claim.plain(), blamed);
    Demand {
        words: words(&claim).filter(|words| words.chars().count() <= LONGEST),
        gist: gist(&claim).map(|(kind, params)| Gist::new(kind, params)),
        subject: subject(&claim),
    }
}

fn said_of(claim: Claim, blamed: Option<&str>) -> Claim {
    match claim {
        Claim::Fact(Fact { subject, test: Test::Compare(how, other, scale), negated })
            if blamed.is_some()
                && other.field() == blamed
                && matches!(scale, Scale::Integer | Scale::Value | Scale::Moment) =>
        {
            let test = Test::Compare(how.commuted(), subject, scale);
            Claim::Fact(Fact { subject: other, test, negated })
        }
        Claim::When(conditions, claim) => {
            Claim::When(conditions, Box::new(said_of(*claim, blamed)))
        }
        claim => claim,
    }
}

fn words(claim: &Claim) -> Option<String> {
    Some(match claim {
        Claim::Constant(_) => return None,
        Claim::Fact(fact) => must(fact),
        Claim::All(parts) => match claim.facts() {
            Some(facts) => all(&facts),
            None if parts.len() == 2 && !parts.iter().any(|it| matches!(it, Claim::Any(_))) => {
                parts.iter().map(words).collect::<Option<Vec<_>>>()?.join(", and ")
            }
            None => return None,
        },
        Claim::Any(parts) => any(&parts.iter().map(Claim::fact).collect::<Option<Vec<_>>>()?)?,
        // Of several clauses, a reader would take the condition to be about the last alone.
        Claim::When(conditions, claim) if conditions.len() > 2 || !is_one_clause(claim) => {
            return None;
        }
        Claim::When(conditions, claim) => {
            let conditions: Vec<String> = conditions.iter().map(statement).collect();
            format!("{} when {}", words(claim)?, conditions.join(" and "))
        }
        Claim::Together(both) => match sides(both) {
            [one, other] if other.test == Test::Given && one.test == Test::Given => {
                format!("give both {} and {}, or neither", one.subject.words, other.subject.words)
            }
            [claim, condition] => {
                let claim = match claim.test {
                    Test::Given => format!("{} must be given", claim.subject.words),
                    _ => must(&claim),
                };
                format!("{claim} when {}, and only then", statement(&condition))
            }
        },
        Claim::Given(quantity, nouns) => {
            let names: Vec<&str> = nouns.iter().map(|it| &*it.words).collect();
            match quantity {
                Quantity::AtLeast => format!("{} is required", listed(&names, "or")),
                Quantity::AtMost => {
                    format!("only one of {} can be given", listed(&names, "and"))
                }
                Quantity::Exactly => {
                    format!("exactly one of {} is required", listed(&names, "and"))
                }
            }
        }
    })
}

fn is_one_clause(claim: &Claim) -> bool {
    let (Claim::All(parts) | Claim::Any(parts)) = claim else { return true };
    let all_pairs = |alike: fn(&Fact, &Fact) -> bool| {
        parts.windows(2).all(|it| it[0].fact().zip(it[1].fact()).is_some_and(|(a, b)| alike(a, b)))
    };
    all_pairs(|a, b| a.subject == b.subject)
        || all_pairs(|a, b| (&a.test, a.negated) == (&b.test, b.negated))
}

/// Of two facts that hold together: what is demanded, said without "not", and its condition.
fn sides([one, other]: &[Fact; 2]) -> [Fact; 2] {
    let is_first = one.test == Test::Given || other.test != Test::Given;
    let sides = if is_first { [one, other] } else { [other, one] }.map(Fact::clone);
    if sides[0].negated { sides.map(Fact::negated) } else { sides }
}

fn must(fact: &Fact) -> String {
    let name = &fact.subject.words;
    match (&fact.test, fact.negated) {
        (Test::Given, false) => format!("{name} is required"),
        (Test::Compare(how @ (Comparison::Equal | Comparison::Unequal), other, scale), _)
            if other.field().is_some() && !matches!(scale, Scale::Since(..)) =>
        {
            let verb = if *how == Comparison::Equal { "be the same" } else { "differ" };
            format!("{name} and {} must {verb}", other.words)
        }
        _ => format!("{name} must {}", infinitive(fact)),
    }
}

/// What follows "must".
fn infinitive(fact: &Fact) -> String {
    match fact.predicate() {
        (true, _) if fact.test == Test::Given => "be left empty".to_owned(),
        (true, words) => format!("not {words}"),
        (false, words) => words,
    }
}

/// As a condition: "plan is not free".
fn statement(fact: &Fact) -> String {
    let (denied, words) = fact.predicate();
    let (verb, rest) = words.split_once(' ').unwrap_or((&words, ""));
    let verb = match (verb, denied) {
        ("be", false) => "is".to_owned(),
        ("be", true) => "is not".to_owned(),
        ("have", false) => "has".to_owned(),
        (verb, false) => format!("{verb}s"),
        (verb, true) => format!("does not {verb}"),
    };
    format!("{} {verb} {rest}", fact.subject.words)
}

/// Each subject is named once, and so is a demand that all of them share.
fn all(facts: &[Fact]) -> String {
    if let [first, rest @ ..] = facts
        && rest.iter().all(|it| (&it.test, it.negated) == (&first.test, first.negated))
    {
        let names = listed(&facts.iter().map(|it| &it.subject.words).collect::<Vec<_>>(), "and");
        return match (&first.test, first.negated) {
            (Test::Given, false) => format!("{names} are required"),
            _ => format!("{names} must {}", infinitive(first)),
        };
    }
    let clause = |facts: &[Fact]| {
        if let [only] = facts {
            return must(only);
        }
        // After "not", a reader cannot tell how far it reaches, so what is denied comes last.
        let (denied, mut said): (Vec<_>, Vec<_>) =
            facts.iter().map(infinitive).partition(|it| it.starts_with("not "));
        said.dedup();
        let denied: Vec<&str> = denied.iter().map(|it| &it["not ".len()..]).collect();
        let parts = [
            (!said.is_empty()).then(|| format!("must {}", listed(&sharing_verb(said), "and"))),
            (!denied.is_empty()).then(|| format!("must not {}", listed(&denied, "or"))),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        format!("{} {}", facts[0].subject.words, parts.join(" and "))
    };
    let clauses = facts.chunk_by(|one, other| one.subject == other.subject).map(clause);
    clauses.collect::<Vec<_>>().join(", and ")
}

/// "be greater than 0", "less than 1".
fn sharing_verb(mut phrases: Vec<String>) -> Vec<String> {
    if phrases.iter().all(|it| it.starts_with("be ")) {
        phrases.iter_mut().skip(1).for_each(|it| it.replace_range(.."be ".len(), ""));
    }
    phrases
}

fn any(facts: &[&Fact]) -> Option<String> {
    let phrases: Vec<String> = facts.iter().map(|it| infinitive(it)).collect();
    let (first, is_denied) = (facts.first()?, phrases.iter().any(|it| it.starts_with("not ")));
    if !is_denied && facts.iter().all(|it| it.subject == first.subject) {
        Some(format!("{} must {}", first.subject.words, listed(&sharing_verb(phrases), "or")))
    } else if !is_denied && phrases.iter().all(|it| *it == phrases[0]) {
        let names: Vec<&str> = facts.iter().map(|it| &*it.subject.words).collect();
        Some(format!("{} must {}", listed(&names, "or"), phrases[0]))
    } else if let [one, other] = facts {
        let [one, other] =
            [one, other].map(|it| format!("{} must {}", it.subject.words, infinitive(it)));
        Some(format!("{one}, or {other}"))
    } else {
        None
    }
}

fn gist(claim: &Claim) -> Option<(&'static str, Params)> {
    let fields = |nouns: &[Noun]| {
        let names: Option<Vec<_>> = nouns.iter().map(Noun::field).collect();
        Some(vec![("fields", Param::fields(names?))])
    };
    match claim {
        // The row was refused, so the condition held.
        Claim::When(_, claim) => gist(claim),
        Claim::Fact(_) | Claim::All(_) => of_facts(&claim.facts()?),
        Claim::Given(Quantity::AtLeast, nouns) => Some(("at_least_one", fields(nouns)?)),
        Claim::Given(Quantity::AtMost, nouns) => Some(("at_most_one", fields(nouns)?)),
        Claim::Given(Quantity::Exactly, nouns) => Some(("exactly_one", fields(nouns)?)),
        Claim::Together(both) if both.iter().all(|it| it.test == Test::Given) => {
            Some(("both_or_neither", fields(&both.clone().map(|it| it.subject))?))
        }
        Claim::Constant(_) | Claim::Any(_) | Claim::Together(_) => None,
    }
}

/// Several facts have a kind if they are about one field, and their parameters' names differ.
fn of_facts(facts: &[Fact]) -> Option<(&'static str, Params)> {
    let subject = &facts.first()?.subject;
    let (mut kinds, mut params) = (Vec::new(), vec![("subject", Param::Field(subject.field()?))]);
    for fact in facts {
        let (kind, own) = fact.gist().filter(|_| fact.subject == *subject)?;
        kinds.push(kind);
        for param in own {
            match params.iter().find(|(name, _)| *name == param.0) {
                Some(same) if *same == param => {}
                Some(_) => return None,
                None => params.push(param),
            }
        }
    }
    if let [only] = kinds[..] {
        return Some((only, params));
    }
    params
        .push(("kinds", Param::List(kinds.into_iter().map(|it| Param::Text(it.into())).collect())));
    Some(("all", params))
}

fn subject(claim: &Claim) -> Option<&'static str> {
    match claim {
        Claim::Fact(Fact { test: Test::Compare(_, other, _), .. }) if other.field().is_some() => {
            None
        }
        Claim::Fact(fact) => fact.subject.field(),
        Claim::When(_, claim) => subject(claim),
        Claim::All(parts) | Claim::Any(parts) => subject(parts.first()?),
        Claim::Together(both) => sides(both)[0].subject.field(),
        Claim::Given(_, nouns) => nouns.first()?.field(),
        Claim::Constant(_) => None,
    }
}
