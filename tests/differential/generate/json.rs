//! A random model's schema and rows in JSON. Written out, they compile faster than derives would.

use crate::expression::Field;

/// The types that serde and schemars both know. Any other is sent as some string.
const KNOWN: &str = "bool u8 i16 i32 i64 f32 f64 Decimal String CiText serde_json::Value \
    State NotSeven Code Mood Cheer Percent Share Slug";

pub fn items(fields: &[Field]) -> String {
    let (mut schemas, mut values) = (String::new(), String::new());
    for Field { name, rust, .. } in fields {
        let innermost = rust.trim_end_matches('>').rsplit('<').next().unwrap_or(rust);
        let is_known = KNOWN.split(' ').any(|it| it == innermost) && !rust.contains("Range");
        let (ty, value) = match (is_known, rust.starts_with("Option<")) {
            (true, _) => (rust.replace("CiText", "String"), format!("in_json(&self.{name})?")),
            (false, true) => {
                ("Option<String>".into(), format!("self.{name}.as_ref().map(|_| \"\").into()"))
            }
            (false, false) => ("String".into(), "\"\".into()".into()),
        };
        schemas += &format!("({name:?}, generator.subschema_for::<{ty}>()),");
        values += &format!("({name:?}, {value}),");
    }
    format!(
        "impl schemars::JsonSchema for Row {{
    fn schema_name() -> std::borrow::Cow<'static, str> {{ \"Row\".into() }}
    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {{
        crate::json_schema::object(vec![{schemas}], constraints::json_schema::model_rules::<Self>)
    }}
}}
impl crate::json_schema::InJson for Row {{
    fn properties(&self) -> Option<Vec<(&'static str, serde_json::Value)>> {{ Some(vec![{values}]) }}
}}"
    )
    .replace("in_json(", "crate::json_schema::in_json(")
}
