//! From a method call to a [`Tree`].

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, ExprRange, Lit, RangeLimits};

use super::lower::Scope;
use super::method_table::{FOREIGN, METHODS, Takes};
use super::number::Number;
use super::operators::{compare, equality};
use super::{Argument, Cost, Form, Gives, Node, Tree, ungrouped};
use crate::errors::{Checked, Reported, all, suggest};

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
            ("contains" | "overlaps", [whole, Expr::Range(range)]) => {
                let whole = self.lower(whole)?;
                let part = self.range(span, range, Some(&whole))?;
                let function = if name == "contains" { "contains" } else { "overlaps" };
                return Ok(Node::test(span, function, [whole, part]));
            }
            ("overlaps", [Expr::Range(range), _]) => {
                return Err(self
                    .errors
                    .over(range, "to use this as a value, write `range(start..end)`"));
            }
            ("substring", [text, start]) => {
                let arguments =
                    all([self.argument(Takes::Text, text), self.argument(Takes::Place, start)])?;
                return Ok(Node::call(span, "substring_from", arguments, Gives::Text, Cost::Cheap));
            }
            ("substring", [_, _, count]) if whole_number(count).is_some_and(i64::is_negative) => {
                return Err(self.errors.over(count, "a substring cannot have a negative length"));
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
            Takes::Network => Argument::Exactly(Gives::Network, self.lower(expr)?),
            Takes::Place => Argument::Exactly(Gives::Place, self.lower(expr)?),
            Takes::Ordinal => {
                let number = whole_number(expr).and_then(|it| i32::try_from(it).ok());
                let number = number.filter(|it| *it != 0).ok_or_else(|| {
                    self.errors.over(
                        expr,
                        "write the part's number here: 1 for the first, or -1 for the last",
                    )
                })?;
                Argument::Verbatim(quote!(#number))
            }
            Takes::Characters => {
                let characters = match expr {
                    Expr::Array(list) => all(list.elems.iter().map(|item| self.character(item)))?,
                    single => vec![self.character(single)?],
                };
                Argument::Verbatim(quote!(&[#(#characters),*]))
            }
            Takes::Needle => Argument::Verbatim(self.needle(expr)?),
            Takes::Pattern(compile) => {
                let source = self.quoted(expr, "a pattern is compiled with the rule, so write it here in quotes, as in `r\"^[a-z]+$\"`")?;
                Argument::Verbatim(
                    compile(&self.text(source)?)
                        .map_err(|problem| self.errors.over(source, problem))?,
                )
            }
        })
    }

    /// A range as a value. Beside another range, its ends take the type of that one's.
    pub(super) fn range(
        &self,
        span: Span,
        range: &ExprRange,
        beside: Option<&Tree>,
    ) -> Checked<Tree> {
        let element = beside.map(|it| {
            Ok(Node::call(
                span,
                "item_of",
                vec![Argument::Any(it.clone())],
                Gives::Other,
                Cost::Cheap,
            ))
        });
        let ends = [&range.start, &range.end]
            .map(|end| end.as_ref().map_or_else(|| Ok(Node::null(span)), |end| self.lower(end)));
        let mut arguments = all(element.into_iter().chain(ends).map(|it| it.map(Argument::Peer)))?;
        let inclusive = matches!(range.limits, RangeLimits::Closed(_));
        arguments.push(Argument::Verbatim(quote!(#inclusive)));
        let function = if beside.is_some() { "range_of" } else { "range" };
        Ok(Node::call(span, function, arguments, Gives::Other, Cost::Raises))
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

/// The value of an integer literal, which may have a sign.
fn whole_number(expr: &Expr) -> Option<i64> {
    match ungrouped(expr) {
        Expr::Lit(literal) if let Lit::Int(number) = &literal.lit => number.base10_parse().ok(),
        Expr::Unary(signed) if matches!(signed.op, syn::UnOp::Neg(_)) => {
            whole_number(&signed.expr)?.checked_neg()
        }
        _ => None,
    }
}
