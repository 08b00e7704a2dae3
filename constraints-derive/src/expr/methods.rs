//! The methods that a rule can call.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, ExprRange, Lit, RangeLimits};

use super::lower::Scope;
use super::number::Number;
use super::operators::{compare, equality};
use super::{Argument, Cost, Form, Gives, Node, Tree, ungrouped};
use crate::errors::{Checked, Reported, all, suggest};
use crate::pattern;

/// How an operand is passed to the operator.
#[derive(Clone, Copy)]
enum Takes {
    Any,
    Peer,
    Text,
    Json,
    Days,
    Item,
    /// A `char`, or an array of them.
    Characters,
    /// Text in quotes, not empty.
    Needle,
    Pattern,
}

/// The method's name, which is also its function's in `op`; the receiver and the arguments; the result; the cost.
type Method = (&'static str, &'static [Takes], Gives, Cost);

#[rustfmt::skip]
const METHODS: &[Method] = {
    use {Cost::*, Takes::*};
    &[
        ("is_some",            &[Any],                Gives::Condition, Cheap),
        ("is_none",            &[Any],                Gives::Condition, Cheap),
        ("unwrap_or",          &[Peer, Peer],         Gives::Peer,      Cheap),
        ("is_distinct_from",   &[Peer, Peer],         Gives::Condition, Cheap),
        ("abs",                &[Peer],               Gives::Peer,      Raises),
        ("num_days",           &[Days],               Gives::Other,     Cheap),
        ("len",                &[Any],                Gives::Other,     Cheap),
        ("is_empty",           &[Any],                Gives::Condition, Cheap),
        ("contains",           &[Any, Item],          Gives::Condition, Scans),
        ("trim",               &[Text],               Gives::Text,      Cheap),
        ("trim_start",         &[Text],               Gives::Text,      Cheap),
        ("trim_end",           &[Text],               Gives::Text,      Cheap),
        ("trim_matches",       &[Text, Characters],   Gives::Text,      Cheap),
        ("trim_start_matches", &[Text, Characters],   Gives::Text,      Cheap),
        ("trim_end_matches",   &[Text, Characters],   Gives::Text,      Cheap),
        ("starts_with",        &[Text, Text],         Gives::Condition, Cheap),
        ("ends_with",          &[Text, Text],         Gives::Condition, Cheap),
        ("replace",            &[Text, Needle, Text], Gives::Text,      Scans),
        ("to_lowercase",       &[Text],               Gives::Text,      Scans),
        ("to_uppercase",       &[Text],               Gives::Text,      Scans),
        ("to_ascii_lowercase", &[Text],               Gives::Text,      Scans),
        ("to_ascii_uppercase", &[Text],               Gives::Text,      Scans),
        ("is_match",           &[Text, Pattern],      Gives::Condition, Scans),
        ("is_object",          &[Json],               Gives::Condition, Cheap),
        ("is_array",           &[Json],               Gives::Condition, Cheap),
        ("is_string",          &[Json],               Gives::Condition, Cheap),
        ("is_number",          &[Json],               Gives::Condition, Cheap),
        ("is_boolean",         &[Json],               Gives::Condition, Cheap),
        ("is_null",            &[Json],               Gives::Condition, Cheap),
        ("get",                &[Json, Text],         Gives::Json,      Scans),
        ("as_bool",            &[Json],               Gives::Condition, Cheap),
        ("as_f64",             &[Json],               Gives::Other,     Cheap),
    ]
};

const FOREIGN: &[(&[&str], &str)] = &[
    (
        &["length", "size", "count", "char_count"],
        "write `.chars().count()` for characters, or `.len()` for bytes and items",
    ),
    (
        &["chars"],
        "it stands only in `.chars().count()`; to test each character, write `.is_match(r\"^[a-z]*$\")`",
    ),
    (
        &["unwrap", "expect", "into"],
        "a rule uses the value as it is, also inside an `Option`, so remove the call",
    ),
    (&["unwrap_or_default", "unwrap_or_else"], "write `.unwrap_or(value)`"),
    (
        &["map", "map_or", "and_then"],
        "a rule uses an `Option` as its value and passes on `None`; to refuse `None`, write `.is_some_and(|value| ..)`",
    ),
    (&["lower", "lowercase"], "write `.to_lowercase()`"),
    (&["upper", "uppercase"], "write `.to_uppercase()`"),
    (&["strip"], "write `.trim()`"),
    (&["matches", "regex", "like"], "write `.is_match(r\"..\")`"),
    (&["is_not_null"], "write `.is_some()`"),
    (&["is_blank"], "write `.trim().is_empty()`"),
    (
        &["is_nan", "is_finite"],
        "NaN is above every float and equal to itself, so compare with `f64::NAN` or `f64::INFINITY`",
    ),
    (
        &["iter", "all", "any"],
        "a CHECK cannot look at each item; an array has `.contains(&item)`, `.len()` and `.is_empty()`",
    ),
    (&["min", "max", "clamp"], "write `if a < b { a } else { b }`"),
    (
        &["num_hours", "num_minutes", "num_seconds"],
        "compare with a length of time, as in `ends - starts <= hours(8)`",
    ),
];

pub fn exists(name: &str) -> bool {
    METHODS.iter().any(|method| method.0 == name)
}

impl Scope<'_> {
    pub(super) fn method(&self, call: &ExprMethodCall) -> Checked<Tree> {
        let (span, name) = (call.method.span(), call.method.to_string());
        let operands: Vec<&Expr> =
            std::iter::once(&*call.receiver).chain(&call.args).map(ungrouped).collect();
        match (name.as_str(), operands.as_slice()) {
            ("count", [Expr::MethodCall(chars)])
                if chars.method == "chars" && chars.args.is_empty() =>
            {
                let text = Argument::Exactly(Gives::Text, self.lower(&chars.receiver)?);
                return Ok(Node::call(span, "char_count", vec![text], Gives::Other, Cost::Scans));
            }
            (_, [Expr::MethodCall(chars), ..]) if chars.method == "chars" => {
                return Err(self.unknown_method(chars));
            }
            ("contains", [Expr::Range(range), value]) => {
                return self.in_range(span, &self.lower(value)?, range);
            }
            ("contains", [Expr::Array(list), value]) => {
                return self.in_list(span, value, list.elems.iter());
            }
            // What Rust needs to make types meet, and a rule does not.
            ("as_ref" | "as_deref" | "clone" | "to_owned", [value]) => return self.lower(value),
            ("as_str" | "to_string", [value]) => {
                let function = if name == "as_str" { "AsStr::as_str" } else { "IsText::require" };
                return Ok(Node::call(
                    span,
                    function,
                    vec![Argument::Any(self.lower(value)?)],
                    Gives::Text,
                    Cost::Cheap,
                ));
            }
            ("is_some_and" | "is_none_or", [value, test]) => {
                return self.when_some(span, name == "is_some_and", value, test);
            }
            ("get", [json, Expr::Lit(literal)]) if let Lit::Int(index) = &literal.lit => {
                let index: u16 = self.errors.take(index.base10_parse())?;
                let arguments = vec![
                    Argument::Exactly(Gives::Json, self.lower(json)?),
                    Argument::Verbatim(quote!(#index)),
                ];
                return Ok(Node::call(span, "get_index", arguments, Gives::Json, Cost::Cheap));
            }
            _ => {}
        }
        let &(function, takes, gives, cost) = METHODS
            .iter()
            .find(|method| method.0 == name)
            .ok_or_else(|| self.unknown_method(call))?;
        if operands.len() != takes.len() {
            let count = ["no arguments", "one argument", "two arguments"][takes.len() - 1];
            return Err(self.errors.at(span, format!("`{name}` takes {count}")));
        }
        let arguments =
            all(takes.iter().zip(operands).map(|(takes, operand)| self.argument(*takes, operand)))?;
        Ok(Node::call(span, function, arguments, gives, cost))
    }

    fn argument(&self, takes: Takes, expr: &Expr) -> Checked<Argument> {
        Ok(match takes {
            Takes::Any => Argument::Any(self.lower(expr)?),
            Takes::Peer => Argument::Peer(self.lower(expr)?),
            Takes::Item => match self.lower(expr)? {
                item if item.is_spelt_as_option() => {
                    return Err(self.errors.over(
                        expr,
                        "SQL cannot look for `None` this way; look for a value, without `Some`",
                    ));
                }
                item => Argument::Item(item),
            },
            Takes::Text => Argument::Exactly(Gives::Text, self.lower(expr)?),
            Takes::Json => Argument::Exactly(Gives::Json, self.lower(expr)?),
            Takes::Days => Argument::Exactly(Gives::Days, self.lower(expr)?),
            Takes::Characters => {
                let characters = match expr {
                    Expr::Array(list) => all(list.elems.iter().map(|item| self.character(item)))?,
                    single => vec![self.character(single)?],
                };
                Argument::Verbatim(quote!(&[#(#characters),*]))
            }
            Takes::Needle => Argument::Verbatim(self.needle(expr)?),
            Takes::Pattern => {
                let source = self.quoted(expr, "a pattern is compiled with the rule, so write it here in quotes, as in `r\"^[a-z]+$\"`")?;
                Argument::Verbatim(
                    pattern::compile(&source.value())
                        .map_err(|problem| self.errors.over(source, problem))?,
                )
            }
        })
    }

    fn character(&self, expr: &Expr) -> Checked<char> {
        match ungrouped(expr) {
            Expr::Lit(literal) if let Lit::Char(c) = &literal.lit => self.literal(&literal.lit, false).map(|_| c.value()),
            other => Err(self.errors.over(other, "write the character to trim in single quotes, as in `' '`, or several as in `[' ', '-']`")),
        }
    }

    fn needle(&self, expr: &Expr) -> Checked<TokenStream> {
        let needle = match expr {
            Expr::Lit(literal) if matches!(literal.lit, Lit::Char(_)) => {
                self.character(expr)?.to_string()
            }
            _ => self.text(self.quoted(expr, "write the text to replace in quotes")?)?,
        };
        if needle.is_empty() {
            return Err(self.errors.over(
                expr,
                "Rust and PostgreSQL disagree on replacing empty text; give at least one character",
            ));
        }
        Ok(quote!(#needle))
    }

    pub(super) fn in_range(&self, span: Span, value: &Tree, range: &ExprRange) -> Checked<Tree> {
        let closed = matches!(range.limits, RangeLimits::Closed(_));
        let [start, end] = [&range.start, &range.end]
            .map(|end| end.as_ref().map(|end| self.lower(end)).transpose());
        let (start, end) = (start?, end?);
        if let Some((Form::Number(Number::Whole(low)), Form::Number(Number::Whole(high)))) =
            start.as_ref().zip(end.as_ref()).map(|(start, end)| (&start.form, &end.form))
            && (low > high || (low == high && !closed))
        {
            return Err(self
                .errors
                .over(range, "this range holds nothing; put the lower end first"));
        }
        let to = end
            .map(|end| compare(span, if closed { "Order::le" } else { "Order::lt" }, value, &end));
        match (start.map(|start| compare(span, "Order::ge", value, &start)), to) {
            (Some(from), Some(to)) => {
                Ok(Node::logic(span, if closed { "between" } else { "and" }, [from, to]))
            }
            (Some(only), None) | (None, Some(only)) => Ok(only),
            (None, None) => {
                Err(self.errors.over(range, "this range holds everything; give it an end"))
            }
        }
    }

    fn in_list<'e>(
        &self,
        span: Span,
        value: &Expr,
        items: impl Iterator<Item = &'e Expr>,
    ) -> Checked<Tree> {
        let value = self.lower(value);
        let tests = all(items.map(|item| {
            let item = self.lower(item)?;
            Ok(equality(span, true, &value.clone()?, &item))
        }))?;
        value?;
        if tests.is_empty() {
            Err(self.errors.at(span, "an empty list contains nothing; give it the values"))
        } else {
            Ok(Node::any(span, tests))
        }
    }

    fn when_some(&self, span: Span, required: bool, value: &Expr, test: &Expr) -> Checked<Tree> {
        let (Expr::Closure(closure), mut inner) = (test, self.clone()) else {
            return Err(self.errors.over(test, "write a closure here, as in `|value| value > 0`"));
        };
        let Some(parameter) = closure.inputs.first().filter(|_| closure.inputs.len() == 1) else {
            return Err(self
                .errors
                .over(test, "this closure takes one value, as in `|value| value > 0`"));
        };
        let value = self.lower(value)?;
        inner.pattern(&value, parameter)?;
        let (present, join) = if required { ("is_some", "and") } else { ("is_none", "or") };
        Ok(Node::logic(
            span,
            join,
            [Node::test(span, present, [value]), inner.lower(&closure.body)?],
        ))
    }

    fn unknown_method(&self, call: &ExprMethodCall) -> Reported {
        let found = call.method.to_string();
        let foreign = FOREIGN.iter().find(|(names, _)| {
            names.iter().any(|name| strsim::damerau_levenshtein(name, &found) <= found.len() / 6)
        });
        let known =
            METHODS.iter().map(|method| method.0).chain(["is_some_and", "is_none_or", "as_str"]);
        let advice = foreign.map_or_else(
            || suggest(&found, known, "methods that PostgreSQL can evaluate"),
            |it| it.1.to_owned(),
        );
        self.errors.at(call.method.span(), format!("a rule has no method `{found}`; {advice}"))
    }
}
