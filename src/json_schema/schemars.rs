//! Transforms for schemars.

use std::cell::Cell;

use constraints_core::{Input, Model};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema};
use serde_json::{Map, Value};

use super::condition::add;
use super::source::{Additions, Object};

/// A transform that adds the rules of the model `M` to its schema.
///
/// ```
/// use constraints::{Model, json_schema};
///
/// #[derive(Model, schemars::JsonSchema)]
/// #[schemars(transform = json_schema::model_rules::<Self>)]
/// struct Guest {
///     #[constraint(check = age >= 18)]
///     age: i32,
/// }
///
/// assert_eq!(schemars::schema_for!(Guest).as_value()["properties"]["age"]["minimum"], 18);
/// ```
pub fn model_rules<M: Model + JsonSchema>(schema: &mut Schema) {
    transform(schema, inlined::<M>(), &|object| object.of_model(M::__description()));
}

/// A transform that adds the rules of the input `I` to its schema: its own, and its model's. It is
/// used as [`model_rules`] is.
pub fn input_rules<I: Input + JsonSchema>(schema: &mut Schema) {
    transform(schema, inlined::<I>(), &|object| object.of_input(I::__describe()));
}

thread_local! {
    static IS_INLINING: Cell<bool> = const { Cell::new(false) };
}

struct Inlining;

impl Drop for Inlining {
    fn drop(&mut self) {
        IS_INLINING.set(false);
    }
}

/// A transform cannot follow a `$ref`, so it generates the schema once more without any. That calls
/// the transform again, which then gets `None`.
fn inlined<T: JsonSchema>() -> Option<Schema> {
    let _inlining = (!IS_INLINING.replace(true)).then(|| Inlining)?;
    let settings = SchemaSettings::draft2020_12().with(|it| it.inline_subschemas = true);
    Some(settings.into_generator().into_root_schema_for::<T>())
}

fn transform(
    schema: &mut Schema,
    inlined: Option<Schema>,
    rules: &dyn Fn(&Object<'_>) -> Additions,
) {
    let Some(properties) = inlined.as_ref().and_then(|it| it.get("properties")?.as_object()) else {
        return;
    };
    let is_there = |name: &str| schema.get("properties").is_some_and(|it| it.get(name).is_some());
    let properties = properties.iter().map(|(name, it)| (&**name, it)).filter(|it| is_there(it.0));
    let additions = rules(&Object {
        properties: properties.collect(),
        resolve: &|_| None,
        shows_defaults: true,
    });
    let schema = schema.ensure_object();
    let whole = additions.apply(|name, keywords| {
        match schema.get_mut("properties").and_then(|it| it.get_mut(name)) {
            Some(Value::Object(property)) => add(property, keywords),
            Some(property @ Value::Bool(true)) => *property = keywords.into(),
            _ => return Some(keywords),
        }
        None
    });
    if !whole.is_empty() {
        add(schema, Map::from_iter([("allOf".to_owned(), whole.into())]));
    }
}
