//! How a column's value is written in JSON, which the generated schema tells.

use constraints_core::eval::facts::{Facts, Holds};
use constraints_core::sql::{BaseType, Limit};
use serde_json::{Value, json};

/// A schema that nests its alternatives more deeply, or refers to itself, is not understood.
const DEEPEST: usize = 8;

/// Gives the schema that a `$ref` stands for.
pub type Resolve<'r> = &'r dyn Fn(&str) -> Option<&'r Value>;

/// The property that holds a column.
pub struct Property {
    pub name: String,
    pub shape: Shape,
    /// The column's, or that of its elements.
    pub limit: Option<Limit>,
    /// Whether `null` can stand for no value.
    pub may_be_null: bool,
    /// Whether that is SQL's NULL, and not a value that was not given.
    pub null_is_null: bool,
    pub absent_is_null: bool,
    /// Whether validation may be without its value.
    pub is_optional: bool,
}

pub enum Shape {
    /// Of its value only so much is known as whether there is one.
    Opaque,
    Boolean,
    Integer(BaseType),
    Real,
    Double,
    /// A number, or its digits as a string.
    Decimal,
    Text,
    /// Each stored value in its order, with its spelling in JSON.
    Enum(Vec<(&'static str, String)>),
    List(Box<Shape>),
    Json,
}

/// What a generated schema takes.
#[derive(Default)]
pub struct Takes<'s> {
    types: Vec<&'s str>,
    strings: Vec<&'s str>,
    items: Option<&'s Value>,
    /// Whether a part of it was not understood.
    is_unclear: bool,
}

impl<'s> Takes<'s> {
    pub fn of(schema: &'s Value, resolve: Resolve<'s>) -> Self {
        let mut takes = Self::default();
        takes.read(schema, resolve, DEEPEST);
        takes
    }

    fn read(&mut self, schema: &'s Value, resolve: Resolve<'s>, depth: usize) {
        let each = |keyword| match &schema[keyword] {
            Value::Array(items) => &items[..],
            Value::Null => &[],
            one => std::slice::from_ref(one),
        };
        self.types.extend(each("type").iter().filter_map(Value::as_str));
        self.strings.extend(each("enum").iter().chain(each("const")).filter_map(Value::as_str));
        self.items = self.items.or(schema.get("items"));
        let referred = schema["$ref"].as_str().map(resolve);
        for part in ["anyOf", "oneOf", "allOf"].into_iter().flat_map(each).map(Some).chain(referred)
        {
            match part.zip(depth.checked_sub(1)) {
                Some((part, depth)) => self.read(part, resolve, depth),
                None => self.is_unclear = true,
            }
        }
    }

    pub fn null(&self) -> bool {
        self.is_unclear || self.types.is_empty() || self.types.contains(&"null")
    }

    fn only(&self, types: &[&str]) -> bool {
        let known = !self.is_unclear && self.types.iter().any(|it| *it != "null");
        known && self.types.iter().all(|it| *it == "null" || types.contains(it))
    }

    pub fn shape(&self, facts: &Facts, resolve: Resolve<'s>) -> Shape {
        let base = facts.underlying.base;
        match self.items.filter(|_| self.only(&["array"])) {
            Some(items) if facts.underlying.array => {
                Shape::List(Box::new(Self::of(items, resolve).element(facts)))
            }
            Some(_) if base == BaseType::BYTEA && facts.holds != Holds::Unknown => {
                Shape::List(Box::new(Shape::Opaque))
            }
            _ if facts.underlying.array => Shape::Opaque,
            _ => self.element(facts),
        }
    }

    fn element(&self, facts: &Facts) -> Shape {
        let labels = if facts.labels.is_empty() { facts.variants } else { facts.labels };
        match facts.underlying.base {
            _ if !labels.is_empty() => self.spellings(labels).map_or(Shape::Opaque, Shape::Enum),
            // The user's own code may store something else than it reads from JSON.
            _ if facts.holds == Holds::Unknown => Shape::Opaque,
            BaseType::BOOLEAN if self.only(&["boolean"]) => Shape::Boolean,
            base if base.is_integer() && self.only(&["integer"]) => Shape::Integer(base),
            BaseType::REAL if self.only(&["number"]) => Shape::Real,
            BaseType::DOUBLE if self.only(&["number"]) => Shape::Double,
            BaseType::NUMERIC if self.only(&["number", "string"]) => Shape::Decimal,
            BaseType::TEXT | BaseType::BPCHAR | BaseType::CITEXT if self.only(&["string"]) => {
                Shape::Text
            }
            BaseType::JSONB if self.types.is_empty() && !self.is_unclear => Shape::Json,
            _ => Shape::Opaque,
        }
    }

    fn spellings(&self, labels: &[&'static str]) -> Option<Vec<(&'static str, String)>> {
        let spelled = |label: &&'static str| {
            let spelling = spelling_of(label, labels.iter().copied(), self.strings.iter().copied());
            Some((*label, spelling?.to_owned()))
        };
        labels
            .iter()
            .map(spelled)
            .collect::<Option<_>>()
            .filter(|_| self.strings.len() == labels.len())
    }
}

/// The one candidate that is `name` in another case, as by serde's `rename_all`.
pub fn spelling_of<'c, 'n>(
    name: &str,
    names: impl Iterator<Item = &'n str>,
    candidates: impl Iterator<Item = &'c str>,
) -> Option<&'c str> {
    let folded = |name: &str| name.replace(['_', '-', ' '], "").to_lowercase();
    let is_alike = |other: &&str| folded(other) == folded(name);
    let is_unique = names.filter(is_alike).count() == 1;
    match candidates.filter(is_alike).collect::<Vec<_>>()[..] {
        [only] if is_unique => Some(only),
        ref several => several.iter().copied().find(|it| *it == name),
    }
}

impl Property {
    /// The schema of these values, or of all others.
    pub fn among(&self, mut values: Vec<Value>, is_wanted: bool) -> Value {
        match (is_wanted, values.is_empty()) {
            (_, true) => (!is_wanted).into(),
            (false, _) => json!({ "not": { "enum": values } }),
            (true, _) => {
                values.extend(self.may_be_null.then_some(Value::Null));
                json!({ "enum": values })
            }
        }
    }
}
