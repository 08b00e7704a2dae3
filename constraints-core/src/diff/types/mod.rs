//! Enums and domains.

mod domain;
mod origin;
mod translation;

use std::collections::HashMap;

pub use self::domain::DomainChanges;
pub use self::origin::{NewValue, NewValues, Origin, TypeRename};
pub use self::translation::{cast_types, types_in};
use super::conversion::{Conversion, Declared};
use super::tables::location;
use crate::catalog::{
    BaseType, Catalog, Column, ColumnType, Domain, Label, NamedType, QualifiedName, TypeDefinition,
};
use crate::sql::Expression;

/// The types of both catalogs. One that is altered in place has the same name in both.
pub struct Types<'c> {
    pub old: NamedTypes<'c>,
    pub new: NamedTypes<'c>,
}

impl<'c> Types<'c> {
    pub fn conversion(&self, old: &'c Column, new: &'c Column) -> Conversion<'c> {
        let declared = |types: &NamedTypes<'c>, column: &'c Column| Declared {
            ty: column.ty,
            collation: column.collation.as_deref(),
            labels: types.labels(column.ty),
        };
        Conversion {
            from: self.old.underlying(old.ty),
            to: self.new.underlying(new.ty),
            source: declared(&self.old, old),
            target: declared(&self.new, new),
        }
    }
}

/// The types of one catalog.
pub struct NamedTypes<'c>(HashMap<&'c str, Vec<&'c NamedType>>);

/// A domain that a type is, or is based on.
#[derive(Clone, Copy)]
pub struct Layer<'c> {
    pub name: &'c QualifiedName,
    pub domain: &'c Domain,
    /// Whether its values are the elements of an array.
    pub in_array: bool,
}

impl<'c> NamedTypes<'c> {
    pub fn of(catalog: &'c Catalog) -> Self {
        let mut types: HashMap<&str, Vec<&NamedType>> = HashMap::new();
        catalog.types.iter().for_each(|it| types.entry(&it.name.name).or_default().push(it));
        Self(types)
    }

    pub fn get(&self, name: &QualifiedName) -> Option<&'c NamedType> {
        self.0.get(&*name.name)?.iter().find(|it| location(&it.name) == location(name)).copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those of this name, in any schema.
    pub fn called(&self, name: &str) -> impl Iterator<Item = &'c NamedType> + use<'_, 'c> {
        self.0.get(name).into_iter().flatten().copied()
    }

    /// If it is a domain, itself and the domains that it is based on.
    pub fn with_bases(&self, ty: &NamedType) -> Vec<&'c NamedType> {
        let layers = self.domains(ColumnType::of(BaseType::with_name(&ty.name)));
        layers.iter().filter_map(|it| self.get(it.name)).collect()
    }

    /// From the outermost.
    pub fn domains(&self, ty: ColumnType) -> Vec<Layer<'c>> {
        let layer = |ty: ColumnType, in_array: bool| {
            let NamedType { name, definition, .. } = self.get(&ty.base.qualified_name()?)?;
            let TypeDefinition::Domain(domain) = definition else { return None };
            Some(Layer { name, domain, in_array: in_array || ty.array })
        };
        // The count ends a cycle in a snapshot that was edited by hand.
        let first = layer(ty, false);
        std::iter::successors(first, |it| layer(it.domain.base, it.in_array)).take(1000).collect()
    }

    /// The type beneath all domains. An array of a domain over an array has none but itself.
    pub fn underlying(&self, ty: ColumnType) -> ColumnType {
        let layers = self.domains(ty).into_iter();
        let last = layers.take_while(|it| !(it.in_array && it.domain.base.array)).last();
        last.map_or(ty, |it| ColumnType {
            array: it.in_array || it.domain.base.array,
            ..it.domain.base
        })
    }

    /// Those of the enum beneath all domains and arrays.
    pub fn labels(&self, ty: ColumnType) -> Option<&'c [Label]> {
        match &self.get(&self.underlying(ty).base.qualified_name()?)?.definition {
            TypeDefinition::Enum(labels) => Some(labels),
            TypeDefinition::Domain(_) => None,
        }
    }

    /// The domains of a whole value of this type, and not those of its elements.
    fn own_domains(&self, ty: ColumnType) -> impl Iterator<Item = &'c Domain> + use<'c> {
        self.domains(ty).into_iter().filter(|it| !it.in_array).map(|it| it.domain)
    }

    /// What a column of this type holds if it has no default of its own.
    pub fn default(&self, ty: ColumnType) -> Option<&'c Expression> {
        self.own_domains(ty).find_map(|it| it.default.as_ref())
    }

    pub fn refuses_null(&self, ty: ColumnType) -> bool {
        self.own_domains(ty).any(|it| it.not_null)
    }

    /// Whether the server writes every row to add a column of this type.
    pub fn is_constrained(&self, ty: ColumnType) -> bool {
        self.own_domains(ty).any(|it| it.not_null || !it.checks.is_empty())
    }

    /// The names, without their schemas, of the type and of all that it is based on.
    pub fn names(&self, ty: ColumnType) -> impl Iterator<Item = String> + use<'c> {
        let bases = self.domains(ty).into_iter().map(|it| it.domain.base);
        [ty].into_iter().chain(bases).filter_map(|it| Some(it.base.qualified_name()?.name))
    }

    /// Where this domain stands among those of the type.
    pub fn layer(&self, ty: ColumnType, domain: &QualifiedName) -> Option<Layer<'c>> {
        self.domains(ty).into_iter().find(|it| location(it.name) == location(domain))
    }
}
