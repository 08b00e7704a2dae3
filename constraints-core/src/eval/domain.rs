//! Domains: a newtype whose rules belong to a type of PostgreSQL, and not to each table.

use std::marker::PhantomData;

use crate::catalog::{self, Constraint, Definition, TypeDefinition};
use crate::eval::facts::{Facts, NamedTypes, TypeName};
use crate::eval::kind::{Kind, Scalar};
use crate::eval::operand;
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::sql_type::SqlType;
use crate::eval::term::{Build, Mode, Run, Term};
use crate::eval::visit::{ColumnVisitor, TypeRule};
use crate::sql::expression::Unary;
use crate::sql::{ColumnType, Expression, Limit};

/// What the derive records of a domain.
pub trait Domain: SqlType {
    const NAME: TypeName;
    /// Of the wrapped type, with the domain's limit and collation.
    const BASE: Facts;
    const NOT_NULL: bool;

    /// Visits its own rules, which all have names, in order of name.
    fn checks<V: ColumnVisitor>(visitor: &mut V, value: &Term<'_, V::Mode, Self::Kind>);

    /// Calls `receive` with its default, if it has one.
    fn default<V: ColumnVisitor>(_: &mut V, _receive: impl FnOnce(&Term<'_, V::Mode, Self::Kind>)) {
    }
}

pub const fn facts<D: Domain>() -> Facts {
    let base = D::BASE;
    Facts {
        ty: ColumnType::of(D::NAME.base()),
        collation: None,
        domain_collation: if base.collation.is_some() {
            base.collation
        } else {
            base.domain_collation
        },
        is_domain: true,
        refuses_null: base.refuses_null || D::NOT_NULL,
        declare: Some(declare::<D>),
        ..base
    }
}

/// Visits the domain's own rules.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn rules<D: Domain, V: ColumnVisitor>(visitor: &mut V, value: &Term<'_, V::Mode, D::Kind>) {
    let is_exempt = !D::BASE.nullable && value.absent() == Some(Absent::Null);
    let mut forward = Rules::new(|rule, holds: &Term<'_, V::Mode, bool>| {
        let mut holds = holds.view();
        if is_exempt && refuses(holds.value) {
            holds.value = Ok(true);
        }
        visitor.domain_check(D::NAME, rule, &holds);
    });
    D::checks(&mut forward, value);
}

/// Visits each rule once, on the element that decides: the server stops at the first that it refuses.
#[inline]
pub(crate) fn rules_of_elements<T: SqlType<Kind: Scalar>, V: ColumnVisitor>(
    visitor: &mut V,
    array: &Term<'_, V::Mode, Vec<T::Kind>>,
) {
    let mut deciding = None;
    match &array.value {
        Ok(elements) => {
            for element in elements.iter() {
                let (mut is_refused, mut is_left) = (false, false);
                let element = Term::<Run, T::Kind>::variable(element, ());
                let mut judge = Rules::new(|_, holds: &Term<'_, Run, bool>| {
                    is_refused |= refuses(holds.value);
                    is_left |= matches!(holds.value, Err(Absent::Left | Absent::Risky));
                });
                T::__domain_rules(&mut judge, &element);
                if is_refused || is_left {
                    deciding = Some(element.value);
                }
                if is_refused {
                    break;
                }
            }
        }
        Err(Absent::Null) => {}
        Err(absent) => deciding = Some(Err(*absent)),
    }
    let null = || Term::variable(Err(Absent::Null), array.tree.clone());
    match deciding {
        Some(element) => T::__domain_rules(visitor, &Term::variable(element, array.tree.clone())),
        None => visitor.unless_null(&null(), |visitor| T::__domain_rules(visitor, &null())),
    }
}

#[inline]
fn refuses(holds: Outcome<bool>) -> bool {
    matches!(holds, Ok(false) | Err(Absent::Raised(_)))
}

fn declare<D: Domain>(named: &mut NamedTypes) {
    D::BASE.declare.inspect(|declare| declare(named));
    let column = Expression::column(catalog::Domain::VALUE);
    let mut flaws: Vec<String> = D::BASE.flaw.map(str::to_owned).into_iter().collect();

    let mut on_null = Vec::new();
    let mut judge = Rules::new(|_, holds: &Term<'_, Run, bool>| on_null.push(holds.value));
    D::checks(&mut judge, &Term::variable(Err(Absent::Null), ()));

    let (mut checks, mut on_null) = (Vec::new(), on_null.into_iter());
    let mut build = Rules::new(|rule: TypeRule, holds: &Term<'_, Build, bool>| {
        flaws.extend(holds.tree.problem().map(str::to_owned));
        let mut predicate = operand::converted(&holds.tree, |_| Some(D::BASE));
        // The server checks NULL too, and a type's rules do not apply to `None`.
        if on_null.next().is_some_and(refuses) && !D::BASE.nullable {
            predicate =
                Expression::or([Unary::Not.of(Unary::IsSome.of(column.clone())), predicate]);
        }
        let name = rule.name.unwrap_or_default().to_owned();
        checks.push(Constraint::new(name, Definition::Check(predicate)));
    });
    D::checks(&mut build, &Term::variable(Err(Absent::Left), column.clone()));

    let mut default = None;
    D::default(&mut Rules::new(|_, _: &Term<'_, Build, bool>| {}), |value| {
        flaws.extend(value.tree.problem().map(str::to_owned));
        if let (Ok(value), Some(limit)) = (value.view().value, D::BASE.limit)
            && let Err(Absent::Raised(error)) = D::Kind::fit(value, limit)
        {
            flaws.push(format!("its default {}", error.describe()));
        }
        default = Some(Unary::Default.of(value.tree.clone()));
    });

    named.flaws.extend(flaws.iter().map(|flaw| format!("domain `{}`: {flaw}", D::NAME.name)));
    named.types.push(D::NAME.defined(TypeDefinition::Domain(catalog::Domain {
        base: D::BASE.ty,
        collation: D::BASE.collation.map(str::to_owned),
        not_null: D::NOT_NULL,
        default,
        checks,
    })));
}

/// Hands each rule of a type to a function. A type's rules visit no column.
struct Rules<M, F>(F, PhantomData<M>);

impl<M: Mode, F: FnMut(TypeRule, &Term<'_, M, bool>)> Rules<M, F> {
    #[inline]
    fn new(receive: F) -> Self {
        Self(receive, PhantomData)
    }
}

impl<M: Mode, F: FnMut(TypeRule, &Term<'_, M, bool>)> ColumnVisitor for Rules<M, F> {
    type Mode = M;

    fn column<'a, K: Kind>(
        &mut self,
        _: usize,
        _: Option<Limit>,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, M, K> {
        Term::constant(value.unwrap_or(Err(Absent::Null)))
    }

    fn generated<'a, K: Kind>(
        &mut self,
        _: usize,
        _: Option<Limit>,
        value: &'a Term<'_, M, K>,
    ) -> Term<'a, M, K> {
        value.view()
    }

    fn old<'a, K: Kind>(
        &mut self,
        field: usize,
        limit: Option<Limit>,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, M, K> {
        self.column(field, limit, value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn type_check(&mut self, rule: TypeRule, holds: &Term<'_, M, bool>) {
        (self.0)(rule, holds);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn domain_check(&mut self, _: TypeName, rule: TypeRule, holds: &Term<'_, M, bool>) {
        (self.0)(rule, holds);
    }
}
