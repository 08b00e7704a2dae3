//! What `#[serde(..)]` says of a field's name. Serde itself reports mistakes in it.

use proc_macro2::TokenStream;
use syn::{Attribute, LitStr};

use crate::attribute::{self, Setting, Value};
use crate::errors::Errors;

/// The options of the `#[serde]` attributes in one place.
pub struct Serde(Vec<Setting>);

impl Serde {
    pub fn parse(attributes: &[Attribute]) -> Self {
        let own = attributes.iter().filter(|attribute| attribute.path().is_ident("serde"));
        Self(own.flat_map(|it| attribute::settings(it, "", &Errors::default()).0).collect())
    }

    pub fn has(&self, flag: &str) -> bool {
        self.0.iter().any(|it| it.name == flag)
    }

    /// `option = ".."`, or `option(deserialize = "..")`.
    fn text(&self, option: &str) -> Option<String> {
        let literal = |tokens: &TokenStream| syn::parse2::<LitStr>(tokens.clone()).ok();
        let of_setting = |setting: &Setting| match &setting.value {
            Value::Assigned(tokens) => literal(tokens),
            Value::List(tokens) => {
                attribute::split(tokens.clone()).iter().find_map(|it| match Setting::parse(it)? {
                    Setting { name, value: Value::Assigned(text) } if name == "deserialize" => {
                        literal(&text)
                    }
                    _ => None,
                })
            }
            Value::None => None,
        };
        self.0.iter().filter(|it| it.name == option).find_map(of_setting).map(|it| it.value())
    }

    /// The name under which serde reads a field of a struct with the options `container`.
    pub fn name(&self, field: &str, container: &Self) -> String {
        self.text("rename")
            .unwrap_or_else(|| recased(field, &container.text("rename_all").unwrap_or_default()))
    }
}

/// Serde takes a field's name to be in snake case and splits it only at `_`, unlike `heck`.
fn recased(field: &str, rule: &str) -> String {
    let with_first = |word: &str, change: fn(&char) -> char| {
        let mut letters = word.chars();
        letters.next().iter().map(change).chain(letters).collect::<String>()
    };
    let pascal =
        || field.split('_').map(|it| with_first(it, char::to_ascii_uppercase)).collect::<String>();
    match rule {
        "UPPERCASE" | "SCREAMING_SNAKE_CASE" => field.to_ascii_uppercase(),
        "PascalCase" => pascal(),
        "camelCase" => with_first(&pascal(), char::to_ascii_lowercase),
        "kebab-case" => field.replace('_', "-"),
        "SCREAMING-KEBAB-CASE" => field.to_ascii_uppercase().replace('_', "-"),
        _ => field.to_owned(),
    }
}
