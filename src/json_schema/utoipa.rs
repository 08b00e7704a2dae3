//! Changes to an OpenAPI document of utoipa.

use std::collections::BTreeMap;

use constraints_core::{Input, Model};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use utoipa::openapi::extensions::Extensions;
use utoipa::openapi::schema::{self, Schema, SchemaType};
use utoipa::openapi::{OpenApi, RefOr};

use super::source::{Additions, Object};

/// How far flattened structs are followed.
const DEEPEST: usize = 16;

/// Puts the model's schema among the document's components, with its rules.
///
/// ```
/// use constraints::{Model, json_schema};
///
/// #[derive(Model, utoipa::ToSchema)]
/// struct Guest {
///     #[constraint(check = age >= 18)]
///     age: i32,
/// }
///
/// let mut api = utoipa::openapi::OpenApi::default();
/// json_schema::add_model_to_openapi::<Guest>(&mut api);
/// assert!(api.to_json()?.contains(r#""minimum":18"#));
/// # Ok::<_, serde_json::Error>(())
/// ```
pub fn add_model_to_openapi<M: Model + ToSchema>(api: &mut OpenApi) {
    add::<M>(api, &|object| object.of_model(M::__description()));
}

/// Puts the input's schema among the document's components, with its own rules and its model's. It
/// is used as [`add_model_to_openapi`] is.
pub fn add_input_to_openapi<I: Input + ToSchema>(api: &mut OpenApi) {
    add::<I>(api, &|object| object.of_input(I::__describe()));
}

fn add<T: ToSchema>(api: &mut OpenApi, rules: &dyn Fn(&Object<'_>) -> Additions) {
    let components = &mut api.components.get_or_insert_default().schemas;
    let mut used = Vec::new();
    T::schemas(&mut used);
    for (name, schema) in used {
        components.entry(name).or_insert(schema);
    }
    let in_json = |schema: &RefOr<Schema>| serde_json::to_value(schema).unwrap_or_default();
    let known: BTreeMap<String, Value> =
        components.iter().map(|(name, schema)| (name.clone(), in_json(schema))).collect();
    let component = components.entry(T::name().into_owned()).or_insert_with(T::schema);

    let (root, resolve) = (in_json(component), |path: &str| known.get(path.rsplit('/').next()?));
    let mut object = Object { properties: Vec::new(), resolve: &resolve, shows_defaults: false };
    collect(&root, &mut object, DEEPEST);
    let whole = rules(&object).apply(|name, keywords| {
        let RefOr::T(Schema::Object(object)) = component else { return Some(keywords) };
        let Some(property) = object.properties.get_mut(name) else { return Some(keywords) };
        let rest = set_fields(property, keywords);
        demand(property, Vec::from_iter((!rest.is_empty()).then(|| rest.into())));
        None
    });
    demand(component, whole);
}

fn collect<'s>(schema: &'s Value, object: &mut Object<'s>, depth: usize) {
    let own = schema["properties"].as_object().into_iter().flatten();
    object.properties.extend(own.map(|(name, property)| (&**name, property)));
    let referred = schema["$ref"].as_str().and_then(object.resolve);
    let parts = schema["allOf"].as_array().into_iter().flatten().chain(referred);
    // What was added here before has no `type`.
    for part in parts
        .filter(|it| depth > 0 && ["type", "$ref", "allOf"].iter().any(|key| it.get(key).is_some()))
    {
        collect(part, object, depth - 1);
    }
}

/// Sets those keywords that utoipa has a free field for, and gives the others.
fn set_fields(schema: &mut RefOr<Schema>, mut keywords: Map<String, Value>) -> Map<String, Value> {
    fn set<T: DeserializeOwned>(
        field: &mut Option<T>,
        name: &str,
        keywords: &mut Map<String, Value>,
    ) {
        if let (None, Some(Ok(value))) = (&field, keywords.get(name).map(T::deserialize)) {
            *field = Some(value);
            keywords.remove(name);
        }
    }
    let rest = &mut keywords;
    match schema {
        RefOr::T(Schema::Object(it)) => {
            set(&mut it.minimum, "minimum", rest);
            set(&mut it.maximum, "maximum", rest);
            set(&mut it.exclusive_minimum, "exclusiveMinimum", rest);
            set(&mut it.exclusive_maximum, "exclusiveMaximum", rest);
            set(&mut it.multiple_of, "multipleOf", rest);
            set(&mut it.min_length, "minLength", rest);
            set(&mut it.max_length, "maxLength", rest);
            set(&mut it.pattern, "pattern", rest);
            set(&mut it.enum_values, "enum", rest);
        }
        RefOr::T(Schema::Array(it)) => {
            set(&mut it.min_items, "minItems", rest);
            set(&mut it.max_items, "maxItems", rest);
        }
        _ => {}
    }
    keywords
}

/// Makes the schema demand these too. utoipa has no field for `not` and some others, but writes an
/// extension under any name. There is only the one, since it writes several in no fixed order.
fn demand(schema: &mut RefOr<Schema>, parts: Vec<Value>) {
    if parts.is_empty() {
        return;
    }
    let extensions = Extensions::from_iter([("allOf", parts)]);
    match schema {
        RefOr::T(
            Schema::Object(schema::Object { extensions: free @ None, .. })
            | Schema::Array(schema::Array { extensions: free @ None, .. }),
        ) => *free = Some(extensions),
        _ => {
            let mut added = schema::Object::with_type(SchemaType::AnyValue);
            added.extensions = Some(extensions);
            let both = schema::AllOfBuilder::new().item(schema.clone()).item(added);
            *schema = both.into();
        }
    }
}
