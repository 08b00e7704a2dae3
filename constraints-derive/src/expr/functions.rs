//! The functions that a rule can call.

use proc_macro2::Ident;
use quote::quote;
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, Path};

use super::lower::{Names, Scope};
use super::{Argument, Cost, Form, Gives, Node, Tree, constant, is_variant, ungrouped};
use crate::errors::{Checked, Reported, all, suggest};

const UNITS: [&str; 5] = ["months", "days", "hours", "minutes", "seconds"];

const FOREIGN_FUNCTIONS: &[(&[&str], &str)] = &[
    (&["length", "char_length", "len"], "write `text.chars().count()`, or `text.len()` for bytes"),
    (&["lower"], "write `text.to_lowercase()`"),
    (&["upper"], "write `text.to_uppercase()`"),
    (&["trim", "btrim"], "write `text.trim()`"),
    (&["abs"], "write `number.abs()`"),
    (&["coalesce"], "write `value.unwrap_or(other)`"),
    (&["num_nonnulls"], "write `count_some(a, b)`"),
    (&["substring", "substr"], "write `text.substring(start, count)`"),
    (&["split_part"], "write `text.split_part(delimiter, number)`"),
    (&["strpos", "position"], "write `text.position(part)`"),
    (&["years"], "write `months(12)` for a year"),
    (&["q", "f"], "write the condition itself, as in `age >= 18`"),
];

const NO_CALLS: &str = "PostgreSQL cannot call a Rust function; for a fixed value, name a `const` or write `const { .. }`";

impl Scope<'_> {
    pub(super) fn function(&self, call: &ExprCall) -> Checked<Tree> {
        let Expr::Path(path) = ungrouped(&call.func) else {
            return Err(self.errors.over(&call.func, NO_CALLS));
        };
        if let (true, Some(value), 1) =
            (is_variant(&path.path, "Some"), call.args.first(), call.args.len())
        {
            return Ok(Node::some(self.lower(value)?));
        }
        let Some(name) = path.path.get_ident() else { return self.associated_function(&path.path) };
        let (span, function) = (name.span(), name.to_string());
        let arguments: Vec<&Expr> = call.args.iter().collect();
        let unit = UNITS.into_iter().find(|unit| *unit == function);
        let form = match (function.as_str(), arguments.as_slice()) {
            ("now", []) if self.names == Names::Nothing => Form::Adopting("now", None),
            ("now" | "today", _) => return Err(self.errors.at(span, self.clock_advice())),
            ("sql", [sql]) => {
                let quoted = self.quoted(sql, "`sql` takes SQL in quotes")?;
                match self.text(quoted)? {
                    sql if sql.trim().is_empty() => {
                        return Err(self.errors.over(quoted, "`sql` needs an expression"));
                    }
                    sql => Form::Adopting("sql", Some(quote!(#sql))),
                }
            }
            ("count_some", [_, ..]) => {
                let present = |value| {
                    Node::call(
                        span,
                        "presence",
                        vec![Argument::Any(value)],
                        Gives::Condition,
                        Cost::Cheap,
                    )
                };
                let values = all(arguments.iter().map(|value| self.lower(value).map(present)))?;
                return Ok(Node::call(
                    span,
                    "count_some",
                    vec![Argument::Conditions(values)],
                    Gives::Other,
                    Cost::Cheap,
                ));
            }
            ("range", [ends]) if let Expr::Range(range) = ungrouped(ends) => {
                return self.range(span, range, None);
            }
            ("least" | "greatest", [first, rest @ ..]) if !rest.is_empty() => {
                let function = if function == "least" { "least" } else { "greatest" };
                return rest.iter().fold(self.lower(first), |left, right| {
                    let arguments =
                        all([left, self.lower(right)].map(|it| it.map(Argument::Peer)))?;
                    Ok(Node::call(span, function, arguments, Gives::Peer, Cost::Cheap))
                });
            }
            (_, [count]) if let Some(unit) = unit => {
                let count = self.lower(count)?;
                let cost = if count.untyped { Cost::Cheap } else { Cost::Raises };
                return Ok(Node::call(span, unit, vec![Argument::Any(count)], Gives::Length, cost));
            }
            (function, [text]) if constant::FUNCTIONS.contains(&function) => {
                let text = self.quoted(
                    text,
                    &format!("`{function}` takes text in quotes, which is checked at compile time"),
                )?;
                Form::Leaf(
                    constant::parse(function, &text.value())
                        .map_err(|problem| self.errors.over(text, problem))?,
                    Gives::Other,
                )
            }
            _ => return Err(self.unknown_function(name)),
        };
        Ok(Node::new(span, form))
    }

    /// `Type::function(..)`, which is Rust's own.
    fn associated_function(&self, path: &Path) -> Checked<Tree> {
        let segments: Vec<String> =
            path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        let advice = match segments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [.., "Vec", "new"] if self.names == Names::Nothing => {
                return Ok(Node::list(path.span(), &quote!()));
            }
            [.., "String", "new"] => "write `\"\"`".to_owned(),
            [.., "now" | "now_utc"] => self.clock_advice().to_owned(),
            [.., unit] if UNITS.contains(&unit) => {
                format!("write a length of time without its type, as in `{unit}(1)`")
            }
            _ => NO_CALLS.to_owned(),
        };
        Err(self.errors.over(path, advice))
    }

    fn clock_advice(&self) -> &'static str {
        match self.names {
            Names::Nothing => "for the server's clock, write `now()`",
            _ => {
                "a rule cannot read the clock, because a stored row would come to break it; compare with a field, such as `created_at`"
            }
        }
    }

    fn unknown_function(&self, name: &Ident) -> Reported {
        let found = name.to_string();
        let known = || {
            UNITS.into_iter().chain(constant::FUNCTIONS).chain([
                "count_some",
                "least",
                "greatest",
                "range",
                "sql",
            ])
        };
        let foreign = FOREIGN_FUNCTIONS
            .iter()
            .find(|(names, _)| names.contains(&found.to_lowercase().as_str()));
        let message = match foreign {
            Some((_, advice)) => format!("a rule has no function `{found}`; {advice}"),
            None if found == "count_some" => {
                "`count_some` takes the values to count, as in `count_some(a, b)`".to_owned()
            }
            None if found == "range" => {
                "`range` takes its ends, as in `range(start..end)`".to_owned()
            }
            None if found == "least" || found == "greatest" => {
                format!("`{found}` takes two values or more")
            }
            None if known().any(|it| it == found) => format!("`{found}` takes one argument"),
            None if found.starts_with(char::is_uppercase) => format!(
                "a rule cannot build a `{found}`; write the value inside it, or name a `const`"
            ),
            None => format!(
                "PostgreSQL cannot call `{found}`; {}",
                suggest(&found, known(), "functions that a rule has")
            ),
        };
        self.errors.at(name.span(), message)
    }
}
