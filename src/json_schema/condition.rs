//! What an object must be like, and that as a schema.

use serde_json::{Map, Value, json};

use super::property::Property;

/// It holds of every object that validation passes, and may hold of more.
pub enum Condition<'p> {
    Of(Test<'p>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

pub struct Test<'p> {
    pub property: &'p Property,
    /// Whether SQL's NULL passes.
    null: bool,
    /// The schema of the other values that pass. Unless it is `false`, it takes a `null` that is no value.
    values: Value,
}

impl<'p> Condition<'p> {
    pub const ALWAYS: Self = Self::All(Vec::new());
    pub const NEVER: Self = Self::Any(Vec::new());

    pub fn constant(holds: bool) -> Self {
        if holds { Self::ALWAYS } else { Self::NEVER }
    }

    pub fn of(property: &'p Property, null: bool, values: Value) -> Self {
        let null = null || !property.null_is_null;
        if null && values == true {
            Self::ALWAYS
        } else {
            Self::Of(Test { property, null, values })
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(false, parts)
    }

    /// With one test for each property.
    pub fn connected(is_all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut tests, mut others): (Vec<Test<'p>>, Vec<Self>) = (Vec::new(), Vec::new());
        for part in parts.into_iter().flat_map(|part| part.split(is_all)) {
            let Self::Of(test) = part else {
                others.push(part);
                continue;
            };
            match tests.iter_mut().find(|it| it.property.name == test.property.name) {
                Some(same) => {
                    let (nulls, values) =
                        ([same.null, test.null], [same.values.take(), test.values]);
                    same.null = if is_all { nulls == [true; 2] } else { nulls != [false; 2] };
                    same.values = if is_all { all(values) } else { any(values) };
                }
                None => tests.push(test),
            }
        }
        let tests = tests.into_iter().map(|it| Self::of(it.property, it.null, it.values));
        let mut parts: Vec<Self> = tests.chain(others).flat_map(|it| it.split(is_all)).collect();
        match parts.len() {
            _ if parts
                .iter()
                .any(|it| matches!(it, Self::All(none) | Self::Any(none) if none.is_empty())) =>
            {
                Self::constant(!is_all)
            }
            1 => parts.remove(0),
            _ if is_all => Self::All(parts),
            _ => Self::Any(parts),
        }
    }

    /// The parts of this AND, or of this OR. Any other condition is its own only part.
    pub fn split(self, is_all: bool) -> Vec<Self> {
        match self {
            Self::All(parts) if is_all => parts,
            Self::Any(parts) if !is_all => parts,
            other => vec![other],
        }
    }

    pub fn schema(&self) -> Value {
        match self {
            Self::Of(test) => {
                let name = &test.property.name;
                let required = test.is_required().then(|| json!({ "required": [name] }));
                all([json!({ "properties": { name: test.schema() } })].into_iter().chain(required))
            }
            Self::All(parts) => all(parts.iter().map(Self::schema)),
            Self::Any(parts) => any(parts.iter().map(Self::schema)),
        }
    }
}

impl Test<'_> {
    /// Whether an object without the property fails.
    pub fn is_required(&self) -> bool {
        !self.null && self.property.absent_is_null
    }

    /// That of the property's value.
    pub fn schema(&self) -> Value {
        match self.null {
            true if self.values == false => json!({ "type": "null" }),
            true => self.values.clone(),
            false => all([self.values.clone(), json!({ "not": { "type": "null" } })]),
        }
    }
}

/// The schema of what all of these take.
pub fn all(schemas: impl IntoIterator<Item = Value>) -> Value {
    let mut merged = Map::new();
    for schema in schemas {
        match schema {
            Value::Object(keywords) => add(&mut merged, keywords),
            Value::Bool(true) => {}
            _ => return false.into(),
        }
    }
    if merged.is_empty() { true.into() } else { merged.into() }
}

/// The schema of what any of these takes.
pub fn any(schemas: impl IntoIterator<Item = Value>) -> Value {
    let mut each: Vec<Value> = schemas.into_iter().filter(|it| *it != false).collect();
    each.dedup();
    match each.len() {
        _ if each.contains(&true.into()) => true.into(),
        0 => false.into(),
        1 => each.remove(0),
        _ => json!({ "anyOf": each }),
    }
}

/// Makes the schema demand these keywords too, and leaves what it demands already.
pub fn add(schema: &mut Map<String, Value>, keywords: Map<String, Value>) {
    for (keyword, new) in keywords {
        match (schema.get_mut(&keyword), new) {
            (None, new) => drop(schema.insert(keyword, new)),
            (Some(old), new) if *old == new => {}
            (Some(Value::Array(old)), Value::Array(new)) if keyword == "allOf" => old.extend(new),
            (Some(old), new) if let Some(is_tighter) = is_tighter(&keyword, &new, old) => {
                if is_tighter {
                    *old = new;
                }
            }
            (Some(_), new) => {
                add(schema, Map::from_iter([("allOf".to_owned(), json!([{ keyword: new }]))]));
            }
        }
    }
}

/// `None` unless the keyword is a bound.
fn is_tighter(keyword: &str, new: &Value, old: &Value) -> Option<bool> {
    let (new, old) = (new.as_f64()?, old.as_f64()?);
    match keyword {
        "minimum" | "exclusiveMinimum" | "minLength" | "minItems" => Some(new > old),
        "maximum" | "exclusiveMaximum" | "maxLength" | "maxItems" => Some(new < old),
        _ => None,
    }
}
