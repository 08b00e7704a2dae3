//! Finds the properties that hold a struct's fields, and gives what its rules demand of them.

use constraints_core::catalog::Definition;
use constraints_core::model::declaration::Role;
use constraints_core::model::describe::Description;
use constraints_core::model::input::{self, Purpose};
use constraints_core::sql::Limit;
use serde_json::{Map, Value, json};

use super::condition::Condition;
use super::property::{Property, Resolve, Takes, spelling_of};
use super::rule::Pass;
use super::value;

/// A generated schema of an object.
pub struct Object<'s> {
    /// Those of flattened structs are among them.
    pub properties: Vec<(&'s str, &'s Value)>,
    pub resolve: Resolve<'s>,
    /// Whether a property for which serde has a default says so.
    pub shows_defaults: bool,
}

/// What to add to it.
#[derive(Default)]
pub struct Additions {
    /// The keywords for each property.
    pub properties: Vec<(String, Map<String, Value>)>,
    /// Schemas that the object as a whole must meet.
    pub whole: Vec<Value>,
}

/// A field of the model, by its index, as a property.
struct Held<'s> {
    field: usize,
    name: &'s str,
    is_optional: bool,
}

impl<'s> Object<'s> {
    pub fn of_model(&self, model: &'static Description) -> Additions {
        let fields = model.declaration.fields;
        let held = fields.iter().enumerate().filter_map(|(field, it)| {
            let names = self.properties.iter().map(|(name, _)| *name);
            let name = spelling_of(it.name, fields.iter().map(|it| it.name), names)?;
            Some(Held { field, name, is_optional: false })
        });
        let mut additions = Additions::default();
        self.add(model, held.collect(), &mut additions);
        additions
    }

    pub fn of_input(&self, input: &'static input::Description) -> Additions {
        let mut additions = Additions::default();
        if let Some(model) = &input.model {
            self.add(model.description, columns(input.declaration), &mut additions);
        }
        let own = input.declaration.fields.iter().enumerate().filter_map(|(field, it)| {
            let is_value =
                matches!(it.purpose, Purpose::Extra | Purpose::Column { optional: false, .. });
            is_value.then_some(Held { field, name: it.name, is_optional: false })
        });
        self.add(input.own.description, own.collect(), &mut additions);
        additions
    }

    fn add(&self, model: &Description, held: Vec<Held<'_>>, additions: &mut Additions) {
        let properties: Vec<(&str, Property)> =
            held.iter().filter_map(|held| self.property(model, held)).collect();
        let limits =
            properties.iter().map(|(_, it)| Condition::of(it, true, value::within_limit(it)));
        let checks = model.rules.iter().filter_map(|rule| match &rule.constraint.definition {
            Definition::Check(predicate) => Some(Pass::new(&properties).passes(predicate)),
            _ => None,
        });
        for condition in Condition::all(limits.chain(checks)).split(true) {
            match &condition {
                Condition::Of(test) if let Value::Object(keywords) = test.schema() => {
                    let name = &test.property.name;
                    additions.properties.push((name.clone(), keywords));
                    additions
                        .whole
                        .extend(test.is_required().then(|| json!({ "required": [name] })));
                }
                _ => additions.whole.push(condition.schema()),
            }
        }
    }

    /// With the name of its column.
    fn property(&self, model: &Description, held: &Held<'_>) -> Option<(&'static str, Property)> {
        let field = &model.declaration.fields[held.field];
        let (facts, (_, schema)) =
            (&field.facts, self.properties.iter().find(|it| it.0 == held.name)?);
        // Validation does not look at what such a field holds.
        if field.role != Role::Plain || matches!(facts.limit, Some(Limit::Written(_))) {
            return None;
        }
        let takes = Takes::of(schema, self.resolve);
        let is_json = ["json", "jsonb"].contains(&&*facts.underlying.base.sql());
        let null_is_null = facts.nullable && !held.is_optional && !is_json && takes.null();
        // A default is shown only if its type can be serialized, which an enum's need not be.
        let has_no_default = self.shows_defaults
            && schema["default"].is_null()
            && ["enum", "anyOf", "oneOf"].iter().all(|keyword| schema.get(keyword).is_none());
        let property = Property {
            name: held.name.to_owned(),
            shape: takes.shape(facts, self.resolve),
            limit: facts.limit,
            may_be_null: takes.null() && (facts.nullable || held.is_optional),
            null_is_null,
            absent_is_null: null_is_null && has_no_default,
            is_optional: held.is_optional,
        };
        Some((field.column, property))
    }
}

fn columns(input: &input::Declaration) -> Vec<Held<'static>> {
    let of_field = |it: &input::Field| match it.purpose {
        Purpose::Column { field, optional } => {
            vec![Held { field, name: it.name, is_optional: optional }]
        }
        Purpose::Part { declaration, .. } => columns(declaration),
        Purpose::Extra | Purpose::Nested { .. } => Vec::new(),
    };
    input.fields.iter().flat_map(of_field).collect()
}

impl Additions {
    /// Gives each property's keywords to `place`, and then what remains for the whole, with the
    /// keywords that `place` gave back.
    pub fn apply(
        mut self,
        mut place: impl FnMut(&str, Map<String, Value>) -> Option<Map<String, Value>>,
    ) -> Vec<Value> {
        for (name, keywords) in self.properties {
            let rest = place(&name, keywords);
            self.whole.extend(rest.map(|rest| json!({ "properties": { name: rest } })));
        }
        self.whole
    }
}
