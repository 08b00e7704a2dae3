//! boon judges the schemas. The differential test does the same for random rules.

use constraints::json_schema::{
    add_input_to_openapi, add_model_to_openapi, input_rules, model_rules,
};
use constraints::{Input, Model, SqlType};
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use utoipa::ToSchema;
use utoipa::openapi::OpenApi;

struct Validator(boon::Schemas, boon::SchemaIndex);

impl Validator {
    fn new(document: Value, pointer: &str) -> Self {
        let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
        compiler.add_resource("urn:schema", document).unwrap();
        let index = compiler.compile(&format!("urn:schema#{pointer}"), &mut schemas).unwrap();
        Self(schemas, index)
    }

    fn both<T: JsonSchema + ToSchema>(add: fn(&mut OpenApi)) -> [Self; 2] {
        let mut api = OpenApi::default();
        add(&mut api);
        let component = format!("/components/schemas/{}", T::name());
        [Self::new(json!(schemars::schema_for!(T)), ""), Self::new(json!(api), &component)]
    }

    fn takes(&self, value: &Value) -> bool {
        self.0.validate(value, self.1).is_ok()
    }
}

fn changed(base: &Value, changes: &Value) -> Value {
    let mut changed = base.clone();
    changed.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    changed
}

/// Validation and both schemas take `base` with each change of `passed`, and with none of `refused`.
fn assert_alike<T: DeserializeOwned>(
    validators: &[Validator; 2],
    is_valid: fn(&T) -> bool,
    base: Value,
    [passed, refused]: [Value; 2],
) {
    let cases = [(passed, true), (refused, false)].into_iter().flat_map(|(changes, expected)| {
        changes.as_array().unwrap().clone().into_iter().map(move |change| (change, expected))
    });
    let wrong = cases.filter_map(|(change, expected)| {
        let value = changed(&base, &change);
        let own = is_valid(&T::deserialize(&value).unwrap());
        let verdicts = [own, validators[0].takes(&value), validators[1].takes(&value)];
        (verdicts != [expected; 3]).then(|| format!("{change}: {verdicts:?}"))
    });
    assert_eq!(wrong.collect::<Vec<_>>(), [""; 0]);
}

fn assert_model<M: Model + DeserializeOwned + JsonSchema + ToSchema>(
    base: Value,
    passed: Value,
    refused: Value,
) {
    let validators = Validator::both::<M>(add_model_to_openapi::<M>);
    assert_alike::<M>(&validators, |row| row.validate().is_ok(), base, [passed, refused]);
}

#[derive(SqlType, Deserialize, JsonSchema, ToSchema)]
enum Plan {
    /// A doc comment changes how schemars writes the enum.
    FreeTrial,
    Paid,
}

#[derive(SqlType, Deserialize, JsonSchema, ToSchema)]
#[sql_type(domain = "percent")]
#[constraint(check = (0..=100).contains(&self))]
struct Percent(i32);

#[derive(Model, Deserialize, JsonSchema, ToSchema)]
#[schemars(transform = model_rules::<Self>)]
#[serde(rename_all = "camelCase")]
#[constraint(check = plan != Plan::Paid || card.is_some())]
#[constraint(check = match plan { Plan::FreeTrial => seats <= 3, Plan::Paid => true })]
#[constraint(check = count_some(card, coupon) <= 1)]
struct Account {
    #[constraint(check = !display_name.trim().is_empty() && display_name.chars().count() <= 5)]
    display_name: String,
    #[constraint(check = seats > 0 && seats != 2)]
    seats: i32,
    plan: Plan,
    #[constraint(check = card.is_none() || card.is_match(r"^\d{4}$"))]
    card: Option<String>,
    #[constraint(check = ["a", "b"].contains(&coupon))]
    coupon: Option<String>,
    #[constraint(check = tags.len() <= 2 && !tags.contains(&""))]
    tags: Vec<String>,
    discount: Option<Percent>,
    #[constraint(check = terms)]
    terms: bool,
}

fn account() -> Value {
    json!({ "displayName": "Ada", "seats": 1, "plan": "FreeTrial", "tags": [], "terms": true })
}

#[test]
fn a_schema_gives_validations_verdict_on_common_rules() {
    let passed = json!([
        {}, { "displayName": "😀😀😀😀😀" }, { "displayName": "\u{feff}" }, { "card": null, "coupon": null },
        { "plan": "Paid", "card": "1234", "seats": 9 }, { "coupon": "a" }, { "discount": 100 }, { "discount": null },
    ]);
    let refused = json!([
        { "displayName": " \u{85}" }, { "displayName": "Grace H" }, { "seats": 0 }, { "seats": 2 }, { "seats": 4 },
        { "plan": "Paid", "card": null }, { "card": "1234\n" }, { "card": "١٢٣٤" }, { "coupon": "c" },
        { "card": "1234", "coupon": "a" }, { "tags": ["a", "b", "c"] }, { "tags": [""] }, { "discount": 101 },
        { "terms": false },
    ]);
    assert_model::<Account>(account(), passed, refused);
}

#[test]
fn rules_on_one_field_are_plain_keywords() {
    let mut api = OpenApi::default();
    add_model_to_openapi::<Account>(&mut api);
    for schema in
        [&json!(schemars::schema_for!(Account)), &json!(api)["components"]["schemas"]["Account"]]
    {
        let found = [
            "displayName/maxLength",
            "seats/exclusiveMinimum",
            "card/pattern",
            "coupon/enum",
            "tags/maxItems",
        ]
        .map(|path| schema["properties"].pointer(&format!("/{path}")));
        assert_eq!(json!(found), json!([5, 0, "^[0-9]{4}$", ["a", "b", null], 2]));
    }
}

#[test]
fn a_missing_property_is_null_only_without_a_default() {
    let [schema, _] = Validator::both::<Account>(add_model_to_openapi::<Account>);
    assert!(!schema.takes(&changed(&account(), &json!({ "plan": "Paid" }))));

    #[derive(Model, Deserialize, JsonSchema, ToSchema)]
    #[schemars(transform = model_rules::<Self>)]
    struct Page {
        #[serde(default = "one")]
        #[constraint(check = number.is_some())]
        number: Option<i32>,
    }
    fn one() -> Option<i32> {
        Some(1)
    }
    assert_model::<Page>(json!({}), json!([{}]), json!([{ "number": null }]));
}

#[test]
fn what_a_column_cuts_or_rounds_passes() {
    #[derive(Model, Deserialize, JsonSchema, ToSchema)]
    #[schemars(transform = model_rules::<Self>)]
    struct Item {
        #[column(varchar = 3)]
        #[constraint(check = code.ends_with("c"))]
        code: String,
        #[column(char = 2)]
        #[constraint(check = ["M", "F"].contains(&gender.to_uppercase()))]
        gender: String,
        #[column(numeric(4, 2))]
        #[constraint(check = price >= 0)]
        price: Decimal,
        #[constraint(check = share <= 0.1)]
        share: f32,
        #[column(identity)]
        #[constraint(check = id > 0)]
        id: i64,
    }

    let base = json!({ "code": "abc", "gender": "m", "price": "1", "share": 0.1, "id": 0 });
    let passed = json!([
        {}, { "code": "abc   " }, { "gender": "F    " }, { "price": "-0.004" }, { "price": "99.994" },
        { "share": 0.100000002 },
    ]);
    let refused = json!([
        { "code": "aabc" }, { "code": "ab" }, { "gender": "x" }, { "price": "-0.01" }, { "price": "100" },
        { "share": 0.1000001 },
    ]);
    assert_model::<Item>(base.clone(), passed, refused);
    let schema = Validator::new(json!(schemars::schema_for!(Item)), "");
    let takes = |price: f64| schema.takes(&changed(&base, &json!({ "price": price })));
    assert_eq!([-0.004, -0.006, 100.0].map(takes), [true, false, false]);
}

#[test]
fn patterns_keep_their_meaning() {
    #[derive(Model, Deserialize, JsonSchema, ToSchema)]
    #[schemars(transform = model_rules::<Self>)]
    struct Texts {
        #[constraint(check = dot.is_match(r"(?s)^.[&~\-\]]\{$"))]
        dot: Option<String>,
        #[constraint(check = posix.is_posix_match(r"^[]a-c-]+[[:digit:]]\S$"))]
        posix: Option<String>,
        #[constraint(check = like.like(r"_.\%%"))]
        like: Option<String>,
        #[constraint(check = !folded.ilike("%adm_n"))]
        folded: Option<String>,
        #[constraint(check = word.is_match(r"\bx"))]
        word: Option<String>,
    }

    let passed = json!([
        { "dot": "\n-{" }, { "dot": "😀]{" }, { "posix": "]-b1x" }, { "posix": "a٣x" }, { "like": "\n.%\n" },
        { "folded": "admins" }, { "word": "éx" },
    ]);
    let refused = json!([
        { "dot": "aa{" }, { "posix": "d1x" }, { "posix": "a1 " }, { "like": "ab%" }, { "like": "a.b" }, { "folded": "an ADMIN" },
    ]);
    assert_model::<Texts>(json!({}), passed, refused);
}

#[test]
fn a_value_that_is_spelled_otherwise_gets_no_rule() {
    #[derive(SqlType, Deserialize, JsonSchema, ToSchema)]
    enum Level {
        #[serde(rename = "1")]
        Low,
        High,
    }

    #[derive(Model, Deserialize, JsonSchema, ToSchema)]
    #[schemars(transform = model_rules::<Self>)]
    struct Alarm {
        #[constraint(check = level == Level::Low)]
        level: Level,
        #[serde(rename = "n")]
        #[constraint(check = count > 0)]
        count: i32,
    }

    assert_model::<Alarm>(json!({ "level": "1", "n": 1 }), json!([{}]), json!([]));
}

#[test]
fn an_input_has_its_models_rules_and_its_own() {
    #[derive(Input, Deserialize, JsonSchema, ToSchema)]
    #[input(creates = Account)]
    #[schemars(transform = input_rules::<Self>)]
    #[constraint(check = password.chars().count() >= 3)]
    struct SignUp {
        #[serde(rename = "nick")]
        display_name: String,
        plan: Plan,
        seats: i32,
        #[input(extra)]
        password: String,
    }

    #[derive(Input, Deserialize, JsonSchema, ToSchema)]
    #[input(changes = Account)]
    #[schemars(transform = input_rules::<Self>)]
    struct Edit {
        plan: Option<Plan>,
        seats: Option<i32>,
        #[serde(default, deserialize_with = "constraints::present")]
        card: Option<Option<String>>,
    }

    assert_alike::<SignUp>(
        &Validator::both::<SignUp>(add_input_to_openapi::<SignUp>),
        |input| input.validate().is_ok(),
        json!({ "nick": "Ada", "plan": "FreeTrial", "seats": 1, "password": "abc" }),
        [
            json!([{}, { "plan": "Paid", "seats": 9 }]),
            json!([{ "nick": " " }, { "seats": 4 }, { "password": "ab" }]),
        ],
    );
    assert_alike::<Edit>(
        &Validator::both::<Edit>(add_input_to_openapi::<Edit>),
        |input| input.validate().is_ok(),
        json!({}),
        [
            json!([{}, { "plan": null, "seats": null }, { "plan": "Paid" }, { "seats": 9 }, { "card": null }]),
            json!([{ "seats": 0 }, { "card": "x" }]),
        ],
    );
}
