//! The same random rules as JSON Schemas, judged by boon: none may refuse what validation passes.

use std::fmt::Debug;

use schemars::{JsonSchema, Schema, json_schema};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::case::{Generated, Trial};
use crate::models;
use crate::sample::Dice;

pub trait InJson: Generated + JsonSchema {
    /// `None` if JSON cannot hold one of the values.
    fn properties(&self) -> Option<Vec<(&'static str, Value)>>;
}

pub fn object(properties: Vec<(&str, Schema)>, transform: fn(&mut Schema)) -> Schema {
    let properties: Map<_, _> =
        properties.into_iter().map(|(name, it)| (name.into(), it.into())).collect();
    let mut schema = json_schema!({ "type": "object", "properties": properties });
    transform(&mut schema);
    schema
}

/// Unless it would be read as another value, as NaN and `Some(Value::Null)` would.
pub fn in_json<T: Serialize + DeserializeOwned + Debug>(value: &T) -> Option<Value> {
    let is_same = |json: &Value| {
        T::deserialize(json).is_ok_and(|it| format!("{it:?}") == format!("{value:?}"))
    };
    let json = json!(value);
    // A decimal is written as a string, and read from a number too.
    let number = json.as_str().and_then(|digits| digits.parse().ok()).map(Value::Number);
    number.into_iter().chain([json]).find(is_same)
}

/// serde reads a missing `Option` as `None`, so now and then one is left out.
fn sent(properties: Vec<(&str, Value)>, dice: &mut Dice) -> Value {
    properties.into_iter().filter(|(_, value)| !value.is_null() || dice.rng.bool()).collect()
}

pub struct Case {
    source: &'static str,
    schema: Value,
    /// Each with whether validation passes it.
    rows: Vec<(Value, bool)>,
}

impl Case {
    pub fn of<M: InJson>(count: usize) -> Option<Self> {
        // The trial is a constant, so that no model compiles a validation for this test alone.
        if const { matches!(M::TRIAL, Trial::Insert) } {
            constraints::schema![M].ok()?;
            let dice =
                &mut Dice { rng: fastrand::Rng::with_seed(models::SEED), examples: M::EXAMPLES };
            let rows = (0..count).filter_map(|_| {
                let row = M::sample(dice);
                Some((sent(row.properties()?, dice), row.validate().is_ok()))
            });
            Some(Self {
                source: M::SOURCE,
                rows: rows.collect(),
                schema: schemars::schema_for!(M).into(),
            })
        } else {
            None
        }
    }
}

#[test]
fn no_schema_refuses_what_validation_passes() {
    let count = std::env::var("DIFFERENTIAL_ROWS").map_or(120, |rows| rows.parse().unwrap());
    let (mut passed, mut wrong) = (0, Vec::new());
    // Caught and refused rows: of all models, and of those with one field.
    let mut tallies = [[0; 2]; 2];
    let cases: Vec<Case> = models::in_json().into_iter().filter_map(|case| case(count)).collect();
    for Case { source, schema, rows } in &cases {
        let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
        compiler.add_resource("urn:schema", schema.clone()).unwrap();
        let index = compiler.compile("urn:schema", &mut schemas);
        let index = index.unwrap_or_else(|error| panic!("{source}\n{schema}\n{error:#}"));
        let has_one_field = schema["properties"].as_object().unwrap().len() == 1;
        for (row, is_passed) in rows {
            let is_taken = schemas.validate(row, index).is_ok();
            if *is_passed {
                passed += 1;
                wrong.extend((!is_taken).then(|| format!("{source}\n{schema}\n{row}")));
                continue;
            }
            for [caught, refused] in &mut tallies[..=usize::from(has_one_field)] {
                (*caught, *refused) = (*caught + usize::from(!is_taken), *refused + 1);
            }
        }
    }
    let [[caught, refused], [caught_of_one, refused_of_one]] = tallies;
    println!(
        "seed {} schemas {} passed {passed} wrongly refused {} caught {caught} of {refused}, with one field {caught_of_one} of {refused_of_one}",
        models::SEED,
        cases.len(),
        wrong.len(),
    );
    if let Some(smallest) = wrong.iter().min_by_key(|it| it.len()) {
        panic!("with DIFFERENTIAL_SEED={}, the smallest:\n\n{smallest}", models::SEED);
    }
    // A schema without rules would pass too.
    assert!(caught * 5 > refused, "{caught} of {refused} refusals were caught");
}
