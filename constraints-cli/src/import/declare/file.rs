//! The files of the models: one for each table and each type, and `mod.rs`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use constraints_core::catalog::Extension;

use super::{Declared, Outline};
use crate::import::field::Field;
use crate::import::source::{self, string};

pub struct File {
    pub name: String,
    pub text: String,
}

/// A crate that holds the type of a field.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Crate {
    pub name: &'static str,
    pub version: &'static str,
    /// The feature of `constraints` that goes with it.
    pub feature: &'static str,
}

const CHRONO: Crate = Crate { name: "chrono", version: "0.4", feature: "chrono" };
const DECIMAL: Crate = Crate { name: "rust_decimal", version: "1", feature: "decimal" };
const JSON: Crate = Crate { name: "serde_json", version: "1", feature: "json" };

/// The words in a field's type that need a crate, and whether a `use` brings each into scope.
const WORDS: [(&str, Crate, bool); 10] = [
    ("DateTime", CHRONO, true),
    ("NaiveDate", CHRONO, true),
    ("NaiveDateTime", CHRONO, true),
    ("NaiveTime", CHRONO, true),
    ("Utc", CHRONO, true),
    ("Decimal", DECIMAL, true),
    ("Uuid", Crate { name: "uuid", version: "1", feature: "uuid" }, true),
    ("serde_json", JSON, false),
    ("JsonText", JSON, false),
    ("ipnet", Crate { name: "ipnet", version: "2", feature: "ipnet" }, false),
];

/// One struct or enum.
pub struct Item<'i> {
    pub rust: &'i str,
    pub derive: &'static str,
    pub fields: &'i [Field],
    pub casts_to_decimal: bool,
    pub refers_to_model: bool,
    pub text: String,
}

impl Item<'_> {
    pub fn add(self, outline: &Outline<'_>, declared: &mut Declared) {
        let words = self.fields.iter().flat_map(|it| it.ty.rust.split(['<', '>', ':']));
        let words: BTreeSet<&str> =
            words.chain(self.casts_to_decimal.then_some("Decimal")).collect();
        let mut uses = BTreeMap::from([("constraints", vec![self.derive])]);
        for (word, source, is_imported) in WORDS.into_iter().filter(|it| words.contains(it.0)) {
            declared.crates.insert(source);
            if is_imported {
                uses.entry(source.name).or_default().push(word);
            }
        }
        let mut text = String::new();
        for (source, names) in uses {
            _ = match &names[..] {
                [only] => writeln!(text, "use {source}::{only};"),
                several => writeln!(text, "use {source}::{{{}}};", several.join(", ")),
            };
        }
        if self.refers_to_model || self.fields.iter().any(|it| it.ty.is_declared) {
            text += "\nuse super::*;\n";
        }
        declared.files.push(File {
            name: format!("{}.rs", outline.modules[self.rust]),
            text: format!("{text}\n{}", self.text),
        });
    }
}

const HEADER: &str = "\
//! The models. `cargo constraints import` wrote them, and they are yours to edit.

// A program need not use every column, and the database chose the names and numbers. Clippy takes
// two rules that share a field or an option for one that is repeated.
#![allow(dead_code, clippy::duplicated_attributes)]
#![allow(clippy::approx_constant, clippy::excessive_precision)]
#![allow(clippy::enum_variant_names, clippy::upper_case_acronyms)]

use constraints::{Schema, SchemaError};

";

pub fn root(outline: &Outline<'_>, declared: &mut Declared) {
    let mut text = HEADER.to_owned();
    // rustfmt sorts a run of `mod` or of `use`, in an order that depends on its edition.
    for (module, rust) in
        outline.modules.iter().map(|(rust, module)| (module, rust)).collect::<BTreeSet<_>>()
    {
        _ = writeln!(text, "mod {module};\npub use {module}::{rust};");
    }
    let has_objects = !declared.catalog.objects.is_empty();
    if has_objects {
        text += "\nmod objects;\n";
    }
    let models = source::bracketed(&outline.models.iter().map(|it| &*it.rust).collect::<Vec<_>>());
    text += "\npub fn schema() -> Result<Schema, SchemaError> {\n";
    if has_objects || !declared.catalog.extensions.is_empty() {
        _ = writeln!(text, "    let all = constraints::schema!{models}?;");
        for Extension { name, schema } in &declared.catalog.extensions {
            let [name, schema] = [name, schema.as_deref().unwrap_or("public")].map(string);
            _ = writeln!(text, "    let all = all.extension_in({name}, {schema});");
        }
        text += if has_objects {
            "    objects::all().into_iter().try_fold(all, Schema::with)\n}\n"
        } else {
            "    Ok(all)\n}\n"
        };
    } else {
        _ = writeln!(text, "    constraints::schema!{models}\n}}");
    }
    declared.files.push(File { name: "mod.rs".to_owned(), text });
}
