//! Groups of fields that a model flattens into its columns.
//!
//! A group's code is generic over its [`Place`], so every index in it is a constant of the model.

use std::marker::PhantomData;

use crate::eval::sql_type::SqlType;
use crate::eval::term::{Term, Truth};
use crate::model::declaration::{ConstraintKind, Declaration, Field, Index, Role, Rule};
use crate::model::visit::{Version, Visitor};
use crate::model::wire::Source;

/// What `#[derive(Fields)]` implements.
pub trait Fields: Sized + 'static {
    /// `Self`, but for the stand-in of what is no group.
    type Group;
    /// A struct with a [`Column`](crate::Column) of `M` for each field. It is [`Placed`].
    type Columns<M>;
    /// The group in it that has the primary key, as a [`Search`].
    type Keyed: Search;
    type Versioned: Search;

    const FIELDS: usize;
    const RULES: usize;
    const INDEXES: usize;

    fn walk<P: Place, V: Visitor>(
        visitor: &mut V,
        row: Option<&Self::Group>,
        old: Option<&Self::Group>,
    );

    /// Whether an update changes any of its columns.
    fn changed<P: Place, V: Visitor>(
        visitor: &mut V,
        row: Option<&Self::Group>,
        old: Option<&Self::Group>,
    ) -> Truth<V::Mode>;

    fn read<P: Place, S: Source>(source: &mut S) -> Result<Self::Group, S::Error>;

    fn swap_skipped(_: &mut Self::Group, _: &mut Self::Group) {}
}

/// Tells whether `G` is a group without failing if it is not, so that a model can say so once and
/// go on with a stand-in. An inherent constant hides the one of [`NoGroup`].
pub struct Probe<G, const IS_GROUP: bool = false>(PhantomData<G>);

impl<G: Fields> Probe<G> {
    pub const IS_GROUP: bool = true;
}

pub trait NoGroup {
    const IS_GROUP: bool = false;
}

impl<G> NoGroup for Probe<G> {}

pub trait Resolve {
    type Fields: Fields;
}

impl<G: Fields> Resolve for Probe<G, true> {
    type Fields = G;
}

impl<G: 'static> Resolve for Probe<G> {
    type Fields = Self;
}

/// It is used only beside a compile error.
impl<G: 'static> Fields for Probe<G> {
    type Group = G;
    type Columns<M> = ();
    type Keyed = Missing;
    type Versioned = Missing;

    const FIELDS: usize = 0;
    const RULES: usize = 0;
    const INDEXES: usize = 0;

    fn walk<P: Place, V: Visitor>(_: &mut V, _: Option<&G>, _: Option<&G>) {}

    fn changed<P: Place, V: Visitor>(_: &mut V, _: Option<&G>, _: Option<&G>) -> Truth<V::Mode> {
        unreachable!("the model does not compile")
    }

    fn read<P: Place, S: Source>(_: &mut S) -> Result<G, S::Error> {
        unreachable!("the model does not compile")
    }
}

impl<P> Placed<P> for () {
    const COLUMNS: Self = ();
    const FIELDS: &'static [Field] = &[];
    const RULES: &'static [Rule] = &[];
    const INDEXES: &'static [Index] = &[];
}

/// Where a group's first field, rule and index are among its model's.
pub trait Place {
    type Model;

    const FIELD: usize;
    const RULE: usize;
    const INDEX: usize;
}

/// The place of a model's own fields.
pub struct Root<M>(PhantomData<M>);

impl<M> Place for Root<M> {
    type Model = M;

    const FIELD: usize = 0;
    const RULE: usize = 0;
    const INDEX: usize = 0;
}

/// A place so far into another.
pub struct Within<P, const FIELD: usize, const RULE: usize, const INDEX: usize>(PhantomData<P>);

impl<P: Place, const FIELD: usize, const RULE: usize, const INDEX: usize> Place
    for Within<P, FIELD, RULE, INDEX>
{
    type Model = P::Model;

    const FIELD: usize = P::FIELD + FIELD;
    const RULE: usize = P::RULE + RULE;
    const INDEX: usize = P::INDEX + INDEX;
}

/// A group's share of its model's declaration.
pub trait Placed<P> {
    const COLUMNS: Self;
    const FIELDS: &'static [Field];
    const RULES: &'static [Rule];
    const INDEXES: &'static [Index];
}

/// The field of a group whose name has this digest. A model's derive cannot see into the group, so
/// this is how its rules learn the type of `group.field`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no column of this name",
    label = "not a field of the group",
    note = "a skipped field is no column"
)]
pub trait Member<const NAME: u64> {
    type Type;

    /// Among the group's columns.
    const POSITION: usize;

    fn get(&self) -> &Self::Type;
}

/// A group's column, for a rule of the model around it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn member<'a, T: SqlType, V: Visitor>(
    visitor: &mut V,
    field: usize,
    version: Version,
    value: Option<&'a T>,
) -> Term<'a, V::Mode, T::Kind> {
    visitor.member(field, version, value.map(|value| value.to_value().0))
}

/// Finds the first of several groups that has something, in types, since an impl depends on it.
pub trait Search {
    type Or<Next: Search>: Search;
}

pub struct Found<G>(PhantomData<G>);

pub struct Missing;

impl<G> Search for Found<G> {
    type Or<Next: Search> = Self;
}

impl Search for Missing {
    type Or<Next: Search> = Next;
}

#[diagnostic::on_unimplemented(
    message = "this model has no version column, nor has any of its groups",
    label = "this could overwrite another writer's change",
    note = "lock the row first, name the columns to change, or put `#[column(version)]` on an integer field"
)]
pub trait IsFound {}

#[diagnostic::do_not_recommend]
impl<G> IsFound for Found<G> {}

/// A group with a primary key.
#[diagnostic::on_unimplemented(
    message = "this model has no primary key, nor has any of its groups",
    label = "this needs one",
    note = "put `#[column(primary_key)]` on a field"
)]
pub trait GroupKey {
    type Key;

    fn __encode_key(key: &Self::Key) -> Vec<Option<Vec<u8>>>;
}

#[diagnostic::do_not_recommend]
impl<G: GroupKey> GroupKey for Found<G> {
    type Key = G::Key;

    fn __encode_key(key: &G::Key) -> Vec<Option<Vec<u8>>> {
        G::__encode_key(key)
    }
}

/// The `N` items of these lists, in order.
pub const fn joined<T: Copy, const N: usize>(mut lists: &[&[T]], filler: T) -> [T; N] {
    let (mut all, mut count) = ([filler; N], 0);
    while let [list, rest @ ..] = lists {
        all.split_at_mut(count).1.split_at_mut(list.len()).0.copy_from_slice(list);
        (count, lists) = (count + list.len(), rest);
    }
    all
}

const fn is_same(left: &str, right: &str) -> bool {
    let (mut left, mut right) = (left.as_bytes(), right.as_bytes());
    if left.len() != right.len() {
        return false;
    }
    while let ([a, after_a @ ..], [b, after_b @ ..]) = (left, right)
        && *a == *b
    {
        (left, right) = (after_a, after_b);
    }
    left.is_empty()
}

/// What a model's derive checks of its own fields, once its groups' are among them.
impl Declaration {
    /// Whether one of these fields has the name or the column of another.
    pub const fn has_repeat_among(&self, first: usize, count: usize) -> bool {
        let mut at = first;
        while at < first + count {
            let (field, mut other) = (&self.fields[at], 0);
            while other < self.fields.len() {
                let Field { name, column, .. } = self.fields[other];
                if other != at && (is_same(field.name, name) || is_same(field.column, column)) {
                    return true;
                }
                other += 1;
            }
            at += 1;
        }
        false
    }

    pub const fn versions(&self) -> usize {
        let (mut fields, mut count) = (self.fields, 0);
        while let [field, rest @ ..] = fields {
            (fields, count) = (rest, count + matches!(field.role, Role::Version) as usize);
        }
        count
    }

    pub const fn primary_keys(&self) -> usize {
        let (mut rules, mut count) = (self.rules, 0);
        while let [rule, rest @ ..] = rules {
            (rules, count) =
                (rest, count + matches!(rule.kind, ConstraintKind::PrimaryKey) as usize);
        }
        count
    }
}
