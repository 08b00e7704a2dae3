//! What must be so for a condition to hold, in the plainest form that says the same.

use super::fact::{Fact, Scale, Test};
use super::meaning::Noun;
use crate::sql::expression::Comparison;

#[derive(Clone, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "most claims are facts, and each is made once")]
pub enum Claim {
    Constant(bool),
    Fact(Fact),
    All(Vec<Claim>),
    Any(Vec<Claim>),
    /// Where all these facts hold, so must the claim.
    When(Vec<Fact>, Box<Claim>),
    /// Both hold, or neither.
    Together(Box<[Fact; 2]>),
    /// So many of these are given.
    Given(Quantity, Vec<Noun>),
}

/// Against one.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    AtLeast,
    AtMost,
    Exactly,
}

impl Claim {
    pub fn negated(self) -> Option<Self> {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::negated).collect::<Option<_>>();
        match self {
            Self::Constant(holds) => Some(Self::Constant(!holds)),
            Self::Fact(fact) => Some(Self::Fact(fact.negated())),
            Self::All(parts) => each(parts).map(Self::any),
            Self::Any(parts) => each(parts).map(Self::all),
            Self::Together(both) => {
                let [one, other] = *both;
                Some(Self::Together(Box::new([one.negated(), other])))
            }
            Self::When(..) | Self::Given(..) => None,
        }
    }

    pub fn all(parts: Vec<Self>) -> Self {
        Self::connected(true, parts)
    }

    pub fn any(parts: Vec<Self>) -> Self {
        Self::connected(false, parts)
    }

    /// AND if `neutral` is true, and otherwise OR.
    fn connected(neutral: bool, parts: Vec<Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Constant(holds) if holds == neutral => {}
                Self::Constant(_) => return part,
                Self::All(inner) if neutral => flat.extend(inner),
                Self::Any(inner) if !neutral => flat.extend(inner),
                part => flat.push(part),
            }
        }
        match flat.len() {
            0 => Self::Constant(neutral),
            1 => flat.remove(0),
            _ if neutral => Self::All(flat),
            _ => Self::Any(flat),
        }
    }

    /// That `self` must hold where `condition` does.
    pub fn when(self, condition: Self) -> Option<Self> {
        match self {
            Self::Constant(true) => Some(self),
            Self::Constant(false) => condition.negated(),
            Self::When(inner, claim) => {
                // An arm of a `match` need not say that it is none of the arms before it.
                let is_implied = |outer: &Fact| {
                    inner.iter().any(|it| match (&outer.test, &it.test) {
                        (Test::OneOf(earlier), Test::OneOf(own)) => {
                            (outer.negated, it.negated, &outer.subject)
                                == (true, false, &it.subject)
                                && !own.iter().any(|value| earlier.contains(value))
                        }
                        _ => false,
                    })
                };
                let outer = condition.facts()?.into_iter().filter(|it| !is_implied(it));
                Some(Self::When(outer.chain(inner.iter().cloned()).collect(), claim))
            }
            Self::All(parts) if parts.iter().any(|it| matches!(it, Self::When(..))) => {
                let each = parts.into_iter().map(|part| part.when(condition.clone()));
                each.collect::<Option<_>>().map(Self::all)
            }
            claim => Some(Self::When(condition.facts()?, Box::new(claim))),
        }
    }

    pub fn fact(&self) -> Option<&Fact> {
        if let Self::Fact(fact) = self { Some(fact) } else { None }
    }

    /// Its parts, if it only says that each of them holds.
    pub fn facts(&self) -> Option<Vec<Fact>> {
        match self {
            Self::All(parts) => parts.iter().map(|part| part.fact().cloned()).collect(),
            claim => Some(vec![claim.fact()?.clone()]),
        }
    }

    fn tests(&self, noun: &Noun) -> bool {
        match self {
            Self::Fact(fact) => fact.tests(noun),
            Self::All(parts) => parts.iter().any(|part| part.tests(noun)),
            _ => false,
        }
    }

    /// The same claim as a person would make it. It can no longer be negated.
    pub fn plain(self) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::plain).collect();
        match self {
            Self::All(parts) => Self::all(merged(each(parts), both)),
            Self::Any(parts) => alternatives(merged(each(parts), either)),
            Self::When(conditions, claim) => Self::When(conditions, Box::new(claim.plain())),
            Self::Together(both) => match *both {
                [one, other] if [&one.test, &other.test] != [&Test::Given; 2] => {
                    Self::Together(Box::new([one, other]))
                }
                [one, other] if one.negated != other.negated => {
                    Self::Given(Quantity::Exactly, vec![one.subject, other.subject])
                }
                both => Self::Together(Box::new(both)),
            },
            claim => claim,
        }
    }
}

/// The parts, with one fact in the place of any two that `merge` can say as one.
fn merged(parts: Vec<Claim>, merge: fn(&Fact, &Fact) -> Option<Fact>) -> Vec<Claim> {
    let mut kept: Vec<Claim> = Vec::new();
    for part in parts {
        let found = kept.iter_mut().find_map(|earlier| {
            let (one, other) = (earlier.fact()?, part.fact()?);
            let fact = merge(one, other).or_else(|| merge(other, one));
            fact.filter(|_| one.subject == other.subject).map(|fact| (earlier, fact))
        });
        match found {
            Some((earlier, fact)) => *earlier = Claim::Fact(fact),
            None => kept.push(part),
        }
    }
    kept
}

fn both(low: &Fact, high: &Fact) -> Option<Fact> {
    // The end of a range that includes it.
    let end = |fact: &Fact, [inclusive, strict]: [Comparison; 2], step| match &fact.test {
        Test::Compare(how, limit, _) if *how == inclusive => Some(limit.clone()),
        Test::Compare(how, limit, Scale::Integer | Scale::Count(_)) if *how == strict => {
            Some(Noun::number(limit.as_integer()? + step))
        }
        _ => None,
    };
    let Test::Compare(.., scale) = &high.test else {
        return either(&low.clone().negated(), &high.clone().negated()).map(Fact::negated);
    };
    let min = match &low.test {
        Test::Empty if low.negated && matches!(scale, Scale::Count(_)) => Noun::number(1),
        Test::Compare(.., own) if own == scale => {
            end(low, [Comparison::AtLeast, Comparison::Greater], 1)?
        }
        _ => return None,
    };
    let max = end(high, [Comparison::AtMost, Comparison::Less], -1)?;
    Some(Fact::new(low.subject.clone(), Test::Between(min, max, scale.clone())))
}

fn either(one: &Fact, other: &Fact) -> Option<Fact> {
    match (&one.test, &other.test) {
        (Test::OneOf(first), Test::OneOf(second)) if !one.negated && !other.negated => {
            Some(Fact::new(one.subject.clone(), Test::OneOf([&first[..], second].concat())))
        }
        _ => None,
    }
}

fn alternatives(mut parts: Vec<Claim>) -> Claim {
    // "It is empty, or it must be so" is said as "it must be so".
    let all = parts.clone();
    parts.retain(|part| match part.fact() {
        Some(Fact { subject, test: Test::Given, negated: true }) => {
            !all.iter().any(|other| other.tests(subject))
        }
        _ => true,
    });
    let given = |negated: bool| -> Option<Vec<Noun>> {
        let facts = parts.iter().map(Claim::fact);
        let facts = facts.map(|it| it.filter(|it| it.test == Test::Given && it.negated == negated));
        facts.map(|it| Some(it?.subject.clone())).collect()
    };
    match (parts.len(), given(false), given(true)) {
        (2.., Some(nouns), _) => Claim::Given(Quantity::AtLeast, nouns),
        (2, _, Some(nouns)) => Claim::Given(Quantity::AtMost, nouns),
        _ => cases(&parts).or_else(|| implication(&parts)).unwrap_or_else(|| Claim::any(parts)),
    }
}

/// `(p && q) || (!p && r)`.
fn cases(parts: &[Claim]) -> Option<Claim> {
    let [Claim::All(first), Claim::All(second)] = parts else { return None };
    let is_opposite = |one: &Claim, other: &Claim| one.clone().negated().as_ref() == Some(other);
    let ([p, q @ ..], [not_p, r @ ..]) = (&first[..], &second[..]) else { return None };
    match (q, r) {
        _ if !is_opposite(p, not_p) => None,
        ([q], [r]) if is_opposite(q, r) => {
            let both = Box::new([p.fact()?.clone(), q.fact()?.clone()]);
            Some(Claim::Together(both).plain())
        }
        _ => {
            let [q, r] = [q, r].map(|parts| Claim::all(parts.to_vec()));
            Some(Claim::all(vec![q.when(p.clone())?, r.when(not_p.clone())?]))
        }
    }
}

/// `!p || q`, where `p` is about something else than `q`.
fn implication(parts: &[Claim]) -> Option<Claim> {
    let is_exemption = |part: &Claim| {
        part.fact().is_some_and(|fact| match fact.test {
            Test::OneOf(_) | Test::True => true,
            Test::Given => fact.negated,
            _ => false,
        })
    };
    let at = parts.iter().rposition(|part| !is_exemption(part)).or(parts.len().checked_sub(1))?;
    let (claim, exemptions) = (&parts[at], [&parts[..at], &parts[at + 1..]].concat());
    let is_apart = |part: &Claim| part.fact().is_some_and(|fact| !claim.tests(&fact.subject));
    if exemptions.is_empty() || !exemptions.iter().all(|it| is_exemption(it) && is_apart(it)) {
        return None;
    }
    claim.clone().when(Claim::any(exemptions).negated()?)
}
