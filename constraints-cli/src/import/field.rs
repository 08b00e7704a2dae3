//! The Rust type of each column.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use constraints_core::catalog::QualifiedName;
use constraints_core::eval::facts::Facts;
use constraints_core::sql::expression::canonical;
use constraints_core::sql::{BaseType, ColumnType, Limit};

use super::database::{Database, Oid, Relation, Type, TypeUse};
use super::kind::{Enum, Kind};
use super::names::{self, Namespace};
use super::source::Meta;

pub struct Field {
    /// With `r#` if it needs that.
    pub name: String,
    pub column: String,
    pub ty: FieldType,
}

#[derive(Clone)]
pub struct FieldType {
    /// Without `Option`.
    pub rust: String,
    /// The options of `#[column(..)]` that complete it.
    pub options: Vec<Meta>,
    pub facts: Facts,
    pub kind: Kind,
    /// Whether it is an enum or a domain of the models, or an array of one.
    pub is_declared: bool,
}

impl FieldType {
    fn new(rust: &str, base: BaseType, kind: Kind) -> Self {
        let (mut facts, ty) = (Facts::of::<String>(), ColumnType::of(base));
        (facts.ty, facts.underlying) = (ty, ty);
        if !matches!(kind, Kind::Text | Kind::Enum(_)) && base.as_written().is_none() {
            facts.carrier = ty;
        }
        Self { rust: rust.to_owned(), options: Vec::new(), facts, kind, is_declared: false }
    }

    fn limited(mut self, option: Meta, limit: Limit) -> Self {
        self.options.push(option);
        Self { facts: self.facts.with_limit(Some(limit)), ..self }
    }

    fn written(sql: &str, kind: Kind) -> Self {
        let text = Self { kind, ..Self::new("String", BaseType::TEXT, Kind::Text) };
        text.limited(Meta::text("sql_type", sql), Limit::Written(kept(sql)))
    }

    /// Whether a rule reads the column as it is, with the operators of its kind.
    pub fn is_plain(&self) -> bool {
        let Facts { ty, is_domain, .. } = self.facts;
        !is_domain
            && !ty.array
            && self.facts.collated().is_none()
            && self.kind.column_type().is_none_or(|it| it.base == ty.base)
    }
}

/// A column's type is `Copy`, so the names in it are kept until the command ends.
fn kept(name: &str) -> &'static str {
    name.to_owned().leak()
}

/// The enums and domains that the models declare.
#[derive(Default)]
pub struct Types {
    /// Each after the one that it is based on.
    pub declared: Vec<Declared>,
    by_oid: HashMap<Oid, FieldType>,
    enums: HashMap<String, Kind>,
}

pub struct Declared {
    pub oid: Oid,
    pub name: QualifiedName,
    pub rust: String,
    pub form: Form,
}

pub enum Form {
    Enum(Rc<Enum>),
    /// With the value that it wraps, as its rules see it.
    Domain(Box<Field>),
}

impl Types {
    /// Declares those that these tables' columns have.
    pub fn of(database: &Database, tables: &[&Relation], namespace: &mut Namespace) -> Self {
        let used = tables
            .iter()
            .flat_map(|it| &it.columns)
            .filter_map(|it| database.types.get(&it.ty.oid));
        let mut types = Self::default();
        for (_, oid) in used.map(|it| (&it.name, it.oid)).collect::<BTreeSet<_>>() {
            types.declare(database, &database.types[&oid], namespace);
        }
        types
    }

    pub fn declares(&self, oid: Oid) -> bool {
        self.by_oid.contains_key(&oid)
    }

    /// The enum that a cast names.
    pub fn kind_named(&self, sql: &str) -> Option<Kind> {
        self.enums.get(&canonical(sql)).cloned()
    }

    fn declare(&mut self, database: &Database, ty: &Type, namespace: &mut Namespace) {
        let has_labels = ty.labels.as_ref().is_some_and(|it| !it.is_empty());
        if self.declares(ty.oid)
            || ty.extension.is_some()
            || ty.name.name.contains('.')
            || !(has_labels || ty.domain.is_some())
        {
            return;
        }
        if let Some(base) = ty.domain.as_ref().and_then(|it| database.types.get(&it.base.oid)) {
            self.declare(database, base, namespace);
        }
        let mut name = database.declared(&ty.name);
        if ty.is_shadowed {
            name.schema = Some(ty.name.schema.clone());
        }
        let plain = names::camel(&name.name, "type");
        let rust = namespace.claim(&[plain.clone(), plain + "Type"]);
        let base = BaseType::named(name.schema.as_deref().map(kept), kept(&name.name));
        let (form, field) = match &ty.domain {
            Some(domain) => {
                let wrapped = self.field_type(database, &domain.base);
                let mut facts = wrapped.facts;
                (facts.ty, facts.is_domain) = (ColumnType::of(base), true);
                (facts.domain_collation, facts.collation) = (facts.collated(), None);
                let field =
                    FieldType { facts, ..FieldType::new(&rust, base, wrapped.kind.clone()) };
                let column = constraints_core::catalog::Domain::VALUE.to_owned();
                (Form::Domain(Field { name: "self".to_owned(), column, ty: wrapped }.into()), field)
            }
            None => {
                let mut taken = Namespace::of_variants();
                let variant =
                    |label: &String| (label.clone(), taken.claim(&[names::camel(label, "value")]));
                let variants = ty.labels.iter().flatten().map(variant).collect();
                let it = Rc::new(Enum { name: rust.clone(), ty: ColumnType::of(base), variants });
                // The planner writes it without `public`, if that is on the search path.
                let names = std::iter::once(&*ty.sql)
                    .chain(ty.sql.strip_prefix("public.").filter(|_| !ty.is_shadowed));
                self.enums.extend(names.map(|name| (canonical(name), Kind::Enum(it.clone()))));
                (Form::Enum(it.clone()), FieldType::new(&rust, base, Kind::Enum(it)))
            }
        };
        self.by_oid.insert(ty.oid, FieldType { is_declared: true, ..field });
        self.declared.push(Declared { oid: ty.oid, name, rust, form });
    }

    pub fn fields(&self, database: &Database, table: &Relation) -> Vec<Field> {
        let names = names::fields(table.columns.iter().map(|it| it.name.as_str()));
        let fields = table.columns.iter().zip(names);
        fields
            .map(|(it, name)| Field {
                name,
                column: it.name.clone(),
                ty: self.field_type(database, &it.ty),
            })
            .collect()
    }

    fn field_type(&self, database: &Database, used: &TypeUse) -> FieldType {
        let mut ty = match (self.by_oid.get(&used.oid), database.types.get(&used.oid)) {
            // An array has one dimension in Rust.
            (Some(it), _) if used.array && it.facts.underlying.array => {
                FieldType::written(&used.sql, Kind::Other)
            }
            (Some(it), _) => it.clone(),
            (None, Some(it))
                if it.extension.is_some()
                    && it.name.name == "citext"
                    && (it.name.schema == "pg_catalog"
                        || database.declared(&it.name).schema.is_none()) =>
            {
                FieldType::new("constraints::types::CiText", BaseType::CITEXT, Kind::Text)
            }
            (None, Some(it)) if it.structure.is_none() => {
                FieldType::written(&used.sql, Kind::Other)
            }
            (None, Some(_)) => FieldType::written(&used.sql, Kind::Composite),
            (None, None) => built_in(&used.sql).unwrap_or_else(|| {
                // The row type of a table has a schema.
                FieldType::written(
                    &used.sql,
                    if used.sql.contains('.') { Kind::Composite } else { Kind::Other },
                )
            }),
        };
        if used.array {
            let Facts { ty: own, underlying, carrier, .. } = &mut ty.facts;
            [own, underlying, carrier].into_iter().for_each(|it| it.array = true);
            (ty.rust, ty.kind) = (format!("Vec<{}>", ty.rust), Kind::Array(ty.kind.into()));
        }
        if let Some(collation) = used.collation.and_then(|it| database.collations.get(&it)) {
            ty.options.push(Meta::text("collation", &collation.name.name));
            ty.facts = ty.facts.with_collation(kept(&collation.name.name));
        }
        ty
    }
}

/// From the server's name for it, such as `timestamp(3) with time zone`.
fn built_in(sql: &str) -> Option<FieldType> {
    let (name, modifiers) =
        match sql.split_once('(').and_then(|(start, rest)| Some((start, rest.split_once(')')?))) {
            Some((start, (list, end))) => (
                format!("{start}{end}"),
                list.split(',').map(|it| it.parse().ok()).collect::<Option<Vec<u32>>>()?,
            ),
            None => (sql.to_owned(), Vec::new()),
        };
    let simple = || {
        let kind = Kind::built_in(&name)?;
        kind.types().map(|(base, rust)| FieldType::new(rust, base, kind))
    };
    let other = |rust: &str, name, kind| Some(FieldType::new(rust, BaseType::built_in(name), kind));
    let range = |name, kind: Kind| {
        let rust = format!("constraints::types::Range<{}>", kind.types()?.1);
        other(&rust, name, Kind::Range(kind.into(), ColumnType::of(BaseType::built_in(name))))
    };
    let number = |name, value: u32| Meta::Value(name, value.to_string());
    match (name.as_str(), &modifiers[..]) {
        ("character varying", []) => {
            Some(simple()?.limited(Meta::code("varchar"), Limit::AnyVarchar))
        }
        ("character varying", &[most]) => {
            Some(simple()?.limited(number("varchar", most), Limit::Varchar(most)))
        }
        ("character", &[length]) => Some(
            other("String", "text", Kind::Text)?
                .limited(number("char", length), Limit::Char(length)),
        ),
        ("numeric", &[precision, scale]) if scale <= precision => {
            let option =
                Meta::list("numeric", [precision, scale].map(|it| Meta::code(it.to_string())));
            let (precision, scale) = (precision.try_into().ok()?, scale.try_into().ok()?);
            Some(simple()?.limited(option, Limit::Numeric { precision, scale }))
        }
        (name, &[digits]) if name.starts_with("time") => Some(
            simple()?
                .limited(number("precision", digits), Limit::Precision(digits.try_into().ok()?)),
        ),
        (_, [_, ..]) => None,
        ("json", _) => other("constraints::types::JsonText", "json", Kind::Other),
        ("interval", _) => other("constraints::types::Interval", "interval", Kind::Interval),
        ("inet", _) => other("std::net::IpAddr", "inet", Kind::Network),
        ("cidr", _) => Some(
            other("ipnet::IpNet", "inet", Kind::Network)?.limited(Meta::code("cidr"), Limit::Cidr),
        ),
        ("int4range", _) => range("int4range", Kind::Integer),
        ("int8range", _) => range("int8range", Kind::Bigint),
        ("numrange", _) => range("numrange", Kind::Decimal),
        ("daterange", _) => range("daterange", Kind::Date),
        ("tsrange", _) => range("tsrange", Kind::Timestamp),
        ("tstzrange", _) => range("tstzrange", Kind::TimestampTz),
        _ => simple(),
    }
}
