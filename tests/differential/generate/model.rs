//! A random model, as the source of a module.

use fastrand::Rng;

use crate::expression::{Expressions, Field};
use crate::pattern::Pattern;
use crate::types::{BOUNDS, EXCLUDABLE, RANGES, Type};

pub fn generate(rng: &mut Rng, index: u64) -> String {
    let mut it = Expressions { rng, fields: Vec::new(), examples: Vec::new(), two_rows: false };
    let mut reference = None;
    let (trial, mut rules) = match index % 10 {
        0 => {
            let pattern = Pattern::random(it.rng);
            it.fields.push(Field {
                name: "f0".into(),
                ty: Type::Text,
                rust: "String".into(),
                options: String::new(),
                generated: false,
            });
            (it.examples, reference) = (pattern.examples, Some(pattern.reference));
            ("Insert", vec![format!("check = f0.is_match({:?})", pattern.source)])
        }
        1 => ("Batch", (0..it.rng.u32(1..=2)).map(|_| unique(&mut it)).collect()),
        2 if it.rng.bool() => ("Batch", vec![exclude(&mut it), unique(&mut it)]),
        2 => ("Batch", vec![exclude(&mut it)]),
        3 => ("Update", (0..it.rng.u32(1..=2)).map(|_| guard(&mut it)).collect()),
        4 => ("Insert", vec![generated(&mut it)]),
        _ => ("Insert", vec![check(&mut it, 3)]),
    };
    if reference.is_none() && it.one_in(4) {
        rules.push(check(&mut it, 1));
    }
    // Every trial needs a column to write.
    if it.fields.iter().all(|field| field.generated) {
        it.new_field(Type::Bool);
    }
    // The names decide the order in which the server looks, and keep equal rules apart.
    let rules: String = rules
        .iter()
        .enumerate()
        .map(|(at, rule)| format!("#[constraint({rule}, name = \"{}{at}\")]\n", it.rng.lowercase()))
        .collect();
    module(index, trial, &rules, &it, reference.as_deref())
}

fn check(it: &mut Expressions<'_>, deepest: u32) -> String {
    let depth = it.rng.u32(1..=deepest);
    format!("check = {}", it.condition(depth))
}

fn generated(it: &mut Expressions<'_>) -> String {
    let ty = it.column_type();
    let expression = it.value(ty, 2);
    it.new_field(ty);
    if let Some(field) = it.fields.last_mut() {
        field.options = format!("generated = {expression}, {}", field.options);
        field.generated = true;
    }
    let name = it.fields.last().map(|field| field.name.clone()).unwrap_or_default();
    format!("check = {name} != {}", it.value(ty, 0))
}

/// Options for an index: a condition, or else perhaps `deferred`.
fn partial_or_deferred(it: &mut Expressions<'_>, deferrable: bool) -> String {
    match it.rng.u32(..4) {
        0 | 1 => format!(", condition = {}", it.condition(2)),
        2 if deferrable => ", deferred".to_owned(),
        _ => String::new(),
    }
}

fn unique(it: &mut Expressions<'_>) -> String {
    let ty = it.column_type();
    let (mut keys, mut plain) = (it.new_field(ty), true);
    if it.rng.bool() {
        let ty = it.any_type();
        let (field, value) = (it.new_field(Type::Bool), it.value(ty, 2));
        // It reads a field whatever `value` is, as a key must.
        let computed = format!("if {field} {{ {value} }} else {{ None }}");
        (keys, plain) =
            (if it.rng.bool() { computed } else { format!("{keys}, {computed}") }, false);
    }
    let nulls = if it.one_in(3) { ", nulls_not_distinct" } else { "" };
    format!("unique({keys}{nulls}{})", partial_or_deferred(it, plain))
}

fn exclude(it: &mut Expressions<'_>) -> String {
    let (key, bound) = (it.pick(&EXCLUDABLE), it.pick(&BOUNDS));
    let key = if it.one_in(4) { String::new() } else { it.new_field(key) + ", " };
    if it.rng.bool() {
        let (range, _) = it.pick(&RANGES);
        let range = it.new_field(range);
        return format!("exclude({key}overlaps({range}){})", partial_or_deferred(it, true));
    }
    let start = it.new_field(bound);
    let end = if it.one_in(4) { it.value(bound, 1) } else { it.new_field(bound) };
    format!(
        "exclude({key}overlaps({start}{}{end}){})",
        it.pick(&["..", "..="]),
        partial_or_deferred(it, true)
    )
}

fn guard(it: &mut Expressions<'_>) -> String {
    let ty = it.column_type();
    match it.rng.u32(..5) {
        0 => format!("frozen({})", it.field(ty)),
        1 => format!("frozen({}, condition = {})", it.field(ty), it.condition(2)),
        2 => format!("frozen(condition = {})", it.condition(2)),
        _ => {
            it.two_rows = true;
            let rule = it.condition(2);
            it.two_rows = false;
            format!("transition = {rule}")
        }
    }
}

fn module(
    index: u64,
    trial: &str,
    rules: &str,
    it: &Expressions<'_>,
    reference: Option<&str>,
) -> String {
    let each = |write: &dyn Fn(&Field) -> String| it.fields.iter().map(write).collect::<String>();
    let fields = each(&|Field { name, rust, options, .. }| match options.as_str() {
        "" => format!("    {name}: {rust},\n"),
        options => format!("    #[column({options})]\n    {name}: {rust},\n"),
    });
    let source = format!("{rules}pub struct Row {{\n{fields}}}");
    let samples = each(&|Field { name, .. }| format!("{name}: Sample::sample(dice),"));
    let changes = each(&|Field { name, .. }| {
        format!("if dice.rng.u32(..3) == 0 {{ self.{name} = Sample::sample(dice); }}\n")
    });
    let values = each(&|Field { name, generated, .. }| {
        if *generated { String::new() } else { format!("({name:?}, self.{name}.bind()),") }
    });
    let expected = reference.map_or_else(String::new, |reference| {
        format!("fn by_regex(&self) -> Option<bool> {{ static PATTERN: Reference = Reference::new({reference:?}); Some(PATTERN.is_match(&self.f0)) }}")
    });
    format!(
        "mod m{index} {{
use super::*;
#[derive(Clone, Debug, Model)]
{source}
impl Generated for Row {{
    const SOURCE: &str = {source:?};
    const TRIAL: Trial = Trial::{trial};
    const EXAMPLES: &[&str] = &{:?};
    fn sample(dice: &mut Dice) -> Self {{ Self {{ {samples} }} }}
    fn change(&mut self, dice: &mut Dice) {{ {changes} }}
    fn values(&self) -> Vec<(&'static str, Bound)> {{ vec![{values}] }}
    {expected}
}}
{}
}}\n",
        it.examples,
        crate::json::items(&it.fields),
    )
}
