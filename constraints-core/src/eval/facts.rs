//! What is known of a column's type at compile time.

use crate::catalog::NamedType;
use crate::eval::kind::Kind;
use crate::sql::{BaseType, ColumnType, Limit};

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
    /// The collation that a column has from its domain.
    pub domain_collation: Option<&'static str>,
    pub nullable: bool,
    /// The values of an enum that is stored as text.
    pub variants: &'static [&'static str],
    /// Whether the type declares rules that become constraints of the table.
    pub has_rules: bool,
    /// Whether it is a domain, or an array of one.
    pub is_domain: bool,
    /// Whether a domain refuses NULL. For an array, this is of the whole.
    pub refuses_null: bool,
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

impl Facts {
    pub const fn of<K: Kind>() -> Self {
        Self {
            ty: K::TYPE,
            underlying: K::TYPE,
            carrier: K::CARRIER,
            limit: None,
            domain_collation: None,
            nullable: false,
            variants: &[],
            has_rules: false,
            is_domain: false,
            refuses_null: false,
            flaw: None,
            holds: Holds::All,
            nullable_elements: false,
            declare: None,
        }
    }

    pub const fn holding(self, holds: Holds) -> Self {
        Self { holds, ..self }
    }

    pub const fn with_variants(self, variants: &'static [&'static str]) -> Self {
        Self { variants, ..self }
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

    pub const fn takes_limit(&self) -> bool {
        !self.is_domain && !self.ignores_case()
    }

    /// Whether it is `citext`, or an array of that.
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
