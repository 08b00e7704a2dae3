//! `#[derive(Input)]`: reads the struct and its own rules.

mod emit;
mod field;
mod own;
mod serde_names;

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Fields, Ident, Path, Type};

use self::field::{Field, Purpose};
use self::serde_names::Serde;
use crate::attribute::{self, Vocabulary};
use crate::errors::Errors;
use crate::rule::{self, Context, Kind, Owner, Rule};

const VOCABULARY: Vocabulary = Vocabulary {
    place: "input",
    known: &["creates", "changes", "crate"],
    foreign: &[
        (&["model", "insert", "inserts"], "write `creates = Model` or `changes = Model`"),
        (&["update", "updates", "patch"], "write `changes = Model`"),
        (&["extra", "nested", "field"], "it goes on a field"),
        (&["rename_all"], "it goes in `#[serde(..)]`"),
    ],
};

struct Input<'i> {
    source: &'i DeriveInput,
    krate: Option<Path>,
    target: Option<Target>,
    fields: Vec<Field<'i>>,
    rules: Vec<Rule>,
}

struct Target {
    model: Type,
    creates: bool,
}

pub fn derive(source: &DeriveInput, errors: &Errors) -> TokenStream {
    let mut input =
        Input { source, krate: None, target: None, fields: Vec::new(), rules: Vec::new() };
    input.read_options(errors);
    match &source.data {
        _ if !source.generics.params.is_empty() => {
            let advice = "an input cannot be generic or borrow; use owned types such as `String`";
            errors.over(&source.generics, advice);
            return TokenStream::new();
        }
        Data::Struct(data) if !matches!(data.fields, Fields::Unnamed(_)) => {
            input.read_fields(&data.fields, errors);
        }
        // It gets the impl of an input without fields, so that its uses do not fail too.
        _ => _ = errors.at(source.ident.span(), "an input is a struct with named fields"),
    }
    input.emit()
}

impl<'i> Input<'i> {
    fn read_options(&mut self, errors: &Errors) {
        let example = "#[input(creates = User)]";
        for setting in attribute::all_settings(&self.source.attrs, "input", example, errors) {
            match setting.name.to_string().as_str() {
                "creates" | "changes" if self.target.is_some() => {
                    let advice = "an input either `creates` or `changes`; write a struct for each";
                    errors.at(setting.span(), advice);
                }
                option @ ("creates" | "changes") => {
                    let model = setting.parsed("SomeModel", errors).ok();
                    self.target = model.map(|model| Target { model, creates: option == "creates" });
                }
                "crate" => self.krate = setting.parsed("some::path", errors).ok(),
                _ => _ = VOCABULARY.unknown(&setting.name, errors),
            }
        }
    }

    fn read_fields(&mut self, fields: &'i Fields, errors: &Errors) {
        let fields: Vec<(&Ident, _)> =
            fields.iter().filter_map(|field| Some((field.ident.as_ref()?, field))).collect();
        let names: Vec<String> = fields.iter().map(|it| it.0.unraw().to_string()).collect();
        let place = |owner| Context { errors, fields: &names, owner };
        let (serde, has_model) = (Serde::parse(&self.source.attrs), self.target.is_some());
        self.rules = rule::parse(&self.source.attrs, place(Owner::Struct));
        for (index, (ident, field)) in fields.into_iter().enumerate() {
            let mut parsed = Field::parse(ident, field, &serde, has_model, errors);
            if parsed.column().is_some()
                && self.fields.iter().any(|it| it.column() == parsed.column())
            {
                errors.at(
                    ident.span(),
                    "another field of this input has the same column; remove one",
                );
                parsed.purpose = Purpose::Extra;
            }
            self.fields.push(parsed);
            self.rules.extend(rule::parse(&field.attrs, place(Owner::Field(index))));
        }
        self.rules.retain(|rule| {
            let (span, problem) = match (&rule.kind, rule.labels.not_valid) {
                (_, Some(span)) => (span, "an input has no stored rows; remove `not_valid`"),
                (Kind::Check(tree), _) if tree.has_raw_sql() => {
                    (tree.span, "the server never sees an input's own rule, so it cannot hold `sql(..)`; put it on the model")
                }
                (Kind::Check(tree), _) => {
                    let is_part = |it: &(usize, _)| matches!(self.fields[it.0].purpose, Purpose::Part);
                    let Some((_, span)) = tree.fields().find(is_part) else { return true };
                    (span, "a rule cannot read a flattened input; put the rule on that input")
                }
                _ => (rule.span, "an input can have only `check` rules; put this one on the model"),
            };
            errors.at(span, problem);
            false
        });
    }
}
