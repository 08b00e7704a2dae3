//! What is known of a column's type at compile time.

use crate::catalog::{NamedType, TypeDefinition};
use crate::eval::kind::Kind;
use crate::sql::{BaseType, ColumnType, Limit, QualifiedName};

/// What is known of a Rust type, or of a field with its options.
#[derive(Clone, Copy)]
pub struct Facts {
    /// As a column declares it.
    pub ty: ColumnType,
    /// The type beneath any domains, with its limit.
    pub underlying: ColumnType,
    /// The built-in type whose binary format the values are sent and received in.
    pub carrier: ColumnType,
    /// What [`Kind::fit`] makes values fit.
    pub limit: Option<Limit>,
    /// The collation that the column declares.
    pub collation: Option<&'static str>,
    /// The collation that a column has from its domain.
    pub domain_collation: Option<&'static str>,
    pub nullable: bool,
    /// The values of an enum that is stored as text.
    pub variants: &'static [&'static str],
    /// The values of a native enum.
    pub labels: &'static [&'static str],
    /// Whether the type declares rules that become constraints of the table.
    pub has_rules: bool,
    /// Whether it is a domain, or an array of one.
    pub is_domain: bool,
    /// Whether a domain refuses NULL. For an array, this is of the whole.
    pub refuses_null: bool,
    /// Whether the column, or its domain, declares a `default`.
    pub has_default: bool,
    /// Why the type cannot be a column after all.
    pub flaw: Option<&'static str>,
    /// For an array, this is of its elements.
    pub holds: Holds,
    pub nullable_elements: bool,
    /// Adds the types that a schema must create for it.
    pub(crate) declare: Option<fn(&mut NamedTypes)>,
}

/// Which stored values [`SqlType::from_value`](crate::SqlType::from_value) takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    /// All that its kind can be read as.
    All,
    /// Finite dates or timestamps up to this one, which is written as the server reads it.
    UpTo(&'static str),
    /// Ranges whose bounds are as for `UpTo`.
    BoundsUpTo(&'static str),
    /// All but those that this SQL is true of, with `{}` for the value.
    Unless(&'static str),
    /// The conversion is the user's own code.
    Unknown,
}

/// The enums and domains that a field needs.
#[derive(Default)]
pub struct NamedTypes {
    /// Each after the type that it is based on.
    pub types: Vec<NamedType>,
    /// Why no schema can be built with them.
    pub flaws: Vec<String>,
}

/// The name of an enum or a domain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TypeName {
    pub schema: Option<&'static str>,
    pub name: &'static str,
    pub renamed_from: Option<&'static str>,
}

impl TypeName {
    pub const fn base(self) -> BaseType {
        BaseType::named(self.schema, self.name)
    }

    pub fn qualified(self) -> QualifiedName {
        QualifiedName { schema: self.schema.map(str::to_owned), name: self.name.to_owned() }
    }

    pub(crate) fn defined(self, definition: TypeDefinition) -> NamedType {
        let renamed_from = self.renamed_from.map(str::to_owned);
        NamedType { name: self.qualified(), renamed_from, definition }
    }
}

impl Facts {
    pub const CITEXT: Self = {
        let ty = ColumnType::of(BaseType::CITEXT);
        Self { ty, underlying: ty, ..Self::of::<String>() }
    };

    pub const fn of<K: Kind>() -> Self {
        Self {
            ty: K::TYPE,
            underlying: K::TYPE,
            carrier: K::CARRIER,
            limit: None,
            collation: None,
            domain_collation: None,
            nullable: false,
            variants: &[],
            labels: K::LABELS,
            has_rules: false,
            is_domain: false,
            refuses_null: false,
            has_default: false,
            flaw: None,
            holds: Holds::All,
            nullable_elements: false,
            declare: K::DECLARE,
        }
    }

    pub const fn holding(self, holds: Holds) -> Self {
        Self { holds, ..self }
    }

    pub const fn with_variants(self, variants: &'static [&'static str]) -> Self {
        Self { variants, ..self }
    }

    pub const fn with_default(self) -> Self {
        Self { has_default: true, ..self }
    }

    pub const fn with_rules(self, has_rules: bool) -> Self {
        Self { has_rules: self.has_rules || has_rules, ..self }
    }

    pub const fn with_limit(self, limit: Option<Limit>) -> Self {
        let Some(given) = limit else { return self };
        if !self.takes_limit() {
            let flaw = "a domain and `CiText` take no length or other type; say it on the domain, or write a `check`";
            return Self { flaw: Some(flaw), ..self };
        }
        let ty = self.ty.limited(given);
        Self { ty, underlying: ty, limit, ..self }
    }

    pub const fn with_collation(self, collation: &'static str) -> Self {
        Self { collation: Some(collation), ..self }
    }

    /// The collation of the column, unless that is the database's.
    #[inline]
    pub fn collated(&self) -> Option<&'static str> {
        self.collation.or(self.domain_collation)
    }

    /// Whether the column's collation may take different texts for equal. Only the server knows
    /// that of one which a user created.
    #[inline]
    pub fn may_be_nondeterministic(&self) -> bool {
        const BUILT_IN: [&str; 7] =
            ["C", "POSIX", "default", "ucs_basic", "unicode", "pg_c_utf8", "pg_unicode_fast"];
        self.collated().is_some_and(|name| !BUILT_IN.contains(&name) && !name.ends_with("-x-icu"))
    }

    pub const fn takes_limit(&self) -> bool {
        !self.is_domain && !self.ignores_case()
    }

    /// Whether it is `citext`, or an array of that.
    #[inline]
    pub const fn ignores_case(&self) -> bool {
        self.underlying.base.is_citext()
    }

    /// What a statement casts a bound [carrier](Self::carrier) to, to assign it to the column or to
    /// compare it with [the column as that type](Self::underlying). A cast to a domain or to a
    /// length would cut text in silence, so the assignment is left to apply those.
    pub fn cast_sql(&self) -> String {
        self.underlying.unlimited_sql()
    }

    /// What a statement reads the column as. It has the binary format of the carrier.
    pub fn received(&self) -> ColumnType {
        match self.underlying.base {
            // A cast to text would take the padding off.
            BaseType::BPCHAR => ColumnType { limit: None, ..self.underlying },
            _ => self.carrier,
        }
    }

    pub fn named_types(&self) -> NamedTypes {
        let mut named = NamedTypes::default();
        self.declare.inspect(|declare| declare(&mut named));
        named
    }
}
