//! The enums and domains of a design. Each holds the numbers of the stored rows.

use constraints::{quote_literal, quote_name};
use constraints_core::catalog::{
    BaseType, ColumnType, Constraint, Definition, Domain, Label, NamedType, QualifiedName,
    TypeDefinition,
};
use constraints_core::sql::Expression;
use fastrand::Rng;

use super::design::{Design, Id};
use super::mutation::any_type;

const NAMES: [&str; 4] = ["mood", "a", "ki\"nd", "t"];
const SPARE_LABELS: [&str; 4] = ["x", "so-so", "it's", ""];

#[derive(Clone, Debug)]
pub struct Named {
    id: Id,
    pub name: QualifiedName,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    /// The labels with the ids 1 to 3 are those numbers, and are never removed.
    Enum(Vec<(Id, &'static str)>),
    /// Each check has a name and a variant.
    Domain { base: ColumnType, not_null: bool, default: Option<u8>, checks: [Option<(u8, u8)>; 2] },
}

impl Named {
    pub fn ty(&self) -> ColumnType {
        ColumnType::of(BaseType::with_name(&self.name))
    }
}

impl Design {
    fn named(&self, ty: ColumnType) -> Option<&Named> {
        self.types.iter().find(|it| it.ty().base == ty.base)
    }

    /// The type beneath all domains and arrays.
    pub fn element(&self, ty: ColumnType) -> ColumnType {
        match self.named(ty).map(|it| &it.shape) {
            Some(Shape::Domain { base, .. }) => self.element(*base),
            _ => ty.element(),
        }
    }

    pub fn is_enum(&self, ty: ColumnType) -> bool {
        self.named(self.element(ty)).is_some()
    }

    /// Whether a domain of it says this, given its NOT NULL and its default.
    pub fn any_domain(&self, ty: ColumnType, says: fn(bool, Option<u8>) -> bool) -> bool {
        matches!(self.named(ty).map(|it| &it.shape), Some(Shape::Domain { base, not_null, default, .. })
            if says(*not_null, *default) || self.any_domain(*base, says))
    }

    /// SQL for the number that a value of this type stands for.
    pub fn number(&self, value: &str, ty: ColumnType) -> String {
        let (element, value) =
            (self.element(ty), if ty.array { format!("({value})[1]") } else { value.to_owned() });
        match self.named(element).map(|it| &it.shape) {
            Some(Shape::Enum(labels)) => {
                let (name, mut labels) = (element.sql(), labels.clone());
                labels.sort_unstable();
                let arm = |(id, label): &(Id, &str)| {
                    format!(" WHEN {}::{name} THEN {}", quote_literal(label), id.min(&9))
                };
                format!(
                    "(CASE {value}::{name}{} END)",
                    labels.iter().take(4).map(arm).collect::<String>()
                )
            }
            _ if element.base.is_integer() || element.base == BaseType::NUMERIC => value,
            _ => format!("({value})::text::integer"),
        }
    }

    pub fn named_types(&self, before: &Self) -> Vec<NamedType> {
        let one = |ty: &Named| {
            let old = before.types.iter().find(|it| it.id == ty.id);
            let renamed_from = old.map(|it| it.name.name.clone()).filter(|it| *it != ty.name.name);
            NamedType { name: ty.name.clone(), renamed_from, definition: self.definition(ty, old) }
        };
        self.types.iter().map(one).collect()
    }

    fn definition(&self, ty: &Named, old: Option<&Named>) -> TypeDefinition {
        match &ty.shape {
            Shape::Enum(labels) => {
                let olds = if let Some(Shape::Enum(olds)) = old.map(|it| &it.shape) {
                    &olds[..]
                } else {
                    &[]
                };
                let label = |&(id, name): &(Id, &str)| {
                    let former = olds.iter().find(|it| it.0 == id && it.1 != name);
                    Label { name: name.to_owned(), renamed_from: former.map(|it| it.1.to_owned()) }
                };
                TypeDefinition::Enum(labels.iter().map(label).collect())
            }
            Shape::Domain { base, not_null, default, checks } => {
                let check = |(at, check): (usize, &Option<(u8, u8)>)| {
                    let (name, variant) = (*check)?;
                    let value = self.number(&quote_name(Domain::VALUE), *base);
                    let predicate = Expression::raw(format!("{value} > {}", self.floor(variant)));
                    let check = Constraint::new(
                        format!("{}_{at}_{name}", ty.name.name),
                        Definition::Check(predicate),
                    );
                    Some(Constraint { not_valid: variant == 3, ..check })
                };
                TypeDefinition::Domain(Domain {
                    base: *base,
                    collation: None,
                    not_null: *not_null,
                    default: default.map(|it| Expression::raw(format!("'{it}'"))),
                    checks: checks.iter().enumerate().filter_map(check).collect(),
                })
            }
        }
    }

    fn types_mut(&mut self) -> impl Iterator<Item = &mut ColumnType> {
        let bases = self.types.iter_mut().filter_map(|it| match &mut it.shape {
            Shape::Domain { base, .. } => Some(base),
            Shape::Enum(_) => None,
        });
        bases.chain(self.models.iter_mut().flat_map(|it| &mut it.fields).map(|it| &mut it.ty))
    }

    /// What is removed and what takes its name in one migration are one thing, not two.
    pub fn types_are_sound(&self, before: &Self) -> bool {
        self.types.iter().all(|ty| {
            let old = before.types.iter().find(|it| it.id == ty.id);
            let usurps =
                before.types.iter().any(|it| it.id != ty.id && it.name.name == ty.name.name);
            !usurps
                && old.is_none_or(|old| {
                    old.name.schema == ty.name.schema || old.name.name == ty.name.name
                })
        })
    }
}

/// A plain type, or one of these.
fn any_base(rng: &mut Rng, earlier: &[Named]) -> ColumnType {
    rng.choice(earlier).filter(|_| rng.bool()).map_or_else(|| any_type(rng, &[]), Named::ty)
}

pub fn edit(rng: &mut Rng, design: &mut Design) -> Option<()> {
    let name = rng.choice(NAMES)?.to_owned();
    let is_free = design.types.iter().all(|it| it.name.name != name).then_some(());
    if design.types.len() < 2 || rng.u8(..12) == 0 {
        let shape = match rng.bool() {
            true => Shape::Enum(vec![(1, "1"), (2, "2"), (3, "3")]),
            false => {
                let base = any_base(rng, &design.types);
                Shape::Domain { base, not_null: false, default: None, checks: [Some((0, 1)), None] }
            }
        };
        design.types.push(Named {
            id: rng.u32(..),
            name: QualifiedName { schema: None, name },
            shape,
        });
        return is_free;
    }
    let at = rng.usize(..design.types.len());
    let (was, other_base) = (design.types[at].ty(), any_base(rng, &design.types[..at]));
    let (ty, label) = (&mut design.types[at], rng.choice(SPARE_LABELS)?);
    match (rng.u8(..14), &mut ty.shape) {
        (0, _) => {
            design.types.remove(at);
            design
                .types_mut()
                .filter(|it| it.base == was.base)
                .for_each(|it| *it = any_type(rng, &[]));
            return Some(());
        }
        (1 | 2, _) => ty.name.name = is_free.map(|()| name)?,
        (3, _) => ty.name.schema = ty.name.schema.is_none().then(|| "side".to_owned()),
        (4 | 5, Shape::Enum(labels)) => rng.shuffle(labels),
        (6 | 7, Shape::Enum(labels)) => _ = labels.remove(labels.iter().position(|it| it.0 > 3)?),
        (_, Shape::Enum(labels)) if labels.iter().any(|it| it.1 == label) => return None,
        (8 | 9, Shape::Enum(labels)) => labels.iter_mut().find(|it| it.0 > 3)?.1 = label,
        (_, Shape::Enum(labels)) => {
            labels.insert(rng.usize(..=labels.len()), (rng.u32(4..), label))
        }
        (4 | 5, Shape::Domain { base, .. }) => *base = other_base,
        (6, Shape::Domain { not_null, .. }) => *not_null ^= true,
        (7 | 8, Shape::Domain { default, .. }) => {
            *default = rng.choice([None, Some(1), Some(2)])?
        }
        (_, Shape::Domain { checks, .. }) => {
            checks[rng.usize(..2)] = (rng.u8(..4) > 0).then(|| (rng.u8(..2), rng.u8(..4)));
        }
    }
    let base = ty.ty().base;
    design.types_mut().filter(|it| it.base == was.base).for_each(|it| it.base = base);
    Some(())
}
