//! Calls of built-in functions.

use constraints_core::sql::Expression;
use constraints_core::sql::expression::{
    Binary, Case, Comparison, End, JsonType, Measure, NetworkProperty, RangeProperty, Side,
    Ternary, Unary, Variadic,
};
use sqlparser::ast::{Expr, FunctionArg, FunctionArgExpr, FunctionArguments, TrimWhereField};

use super::{Kind, Precedence, Term, Translator, bare};

/// The name and the arguments of a call of a built-in function.
pub fn called(expr: &Expr) -> Option<(String, Vec<&Expr>)> {
    let Expr::Function(function) = bare(expr) else { return None };
    let ([name], FunctionArguments::List(list)) = (&function.name.0[..], &function.args) else {
        return None;
    };
    let arguments = list.args.iter().map(|argument| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(it)) => Some(it),
        _ => None,
    });
    Some((name.as_ident()?.value.to_ascii_lowercase(), arguments.collect::<Option<_>>()?))
}

impl Translator<'_> {
    fn text(&self, expr: &Expr) -> Option<Term> {
        self.term(expr)?.of_kind(&Kind::Text)
    }

    pub(super) fn call(&self, expr: &Expr) -> Option<Term> {
        if let Expr::Trim { trim_where, trim_what, expr, trim_characters: None } = expr {
            let side = match trim_where {
                Some(TrimWhereField::Leading) => Side::Start,
                Some(TrimWhereField::Trailing) => Side::End,
                Some(TrimWhereField::Both) | None => Side::Both,
            };
            return self.respell(self.trim(side, expr, trim_what.as_deref()));
        }
        if let Expr::Substring { expr, substring_from: Some(start), substring_for, .. } = expr {
            return self.respell(self.substring(expr, start, substring_for.as_deref()));
        }
        if let Expr::Position { expr, r#in } = expr {
            return self.respell(self.rarer_call("strpos", &[r#in, expr]));
        }
        let (name, arguments) = called(expr)?;
        if let [only] = arguments[..]
            && let Some(property) = self.property(&name, only)
        {
            return self.respell(Some(property));
        }
        let count = |value: Term, call, measure| {
            value.method(call, Kind::Integer, |it| Unary::Count(measure).of(it))
        };
        match (name.as_str(), &arguments[..]) {
            ("char_length" | "character_length" | "length", [text]) => {
                count(self.text(text)?, "chars().count()", Measure::Characters)
            }
            ("octet_length", [value]) => {
                let value =
                    self.term(value).filter(|it| matches!(it.kind, Kind::Text | Kind::Bytes))?;
                count(value, "len()", Measure::Bytes)
            }
            ("cardinality", [array]) => count(
                self.term(array).filter(|it| matches!(it.kind, Kind::Array(_)))?,
                "len()",
                Measure::Elements,
            ),
            ("lower", [value]) => self.recased(value, Case::Lower, "lowercase"),
            ("upper", [value]) => self.recased(value, Case::Upper, "uppercase"),
            (name, arguments) => self.respell(self.rarer_call(name, arguments)),
        }
    }

    fn rarer_call(&self, name: &str, arguments: &[&Expr]) -> Option<Term> {
        match (name, arguments) {
            ("btrim", [text, set @ ..]) => self.trim(Side::Both, text, set.first().copied()),
            ("ltrim", [text, set @ ..]) => self.trim(Side::Start, text, set.first().copied()),
            ("rtrim", [text, set @ ..]) => self.trim(Side::End, text, set.first().copied()),
            ("starts_with", [text, part]) => {
                self.search("starts_with", Binary::StartsWith, text, part)
            }
            ("replace", [text, from, to]) => {
                let (from, to) = (self.text(from)?, self.text(to)?);
                from.constant.as_ref().filter(|it| !it.is_empty())?;
                let call = format!("replace({}, {})", from.argument(), to.argument());
                self.text(text)?
                    .method(&call, Kind::Text, |it| Ternary::Replace.of([it, from.tree, to.tree]))
            }
            ("substring", [text, start, count @ ..]) => {
                self.substring(text, start, count.first().copied())
            }
            ("left" | "right", [text, count]) => {
                let (count, operator) =
                    (self.place(count)?, if name == "left" { Binary::Left } else { Binary::Right });
                self.text(text)?.with(name, count, Kind::Text, operator)
            }
            ("strpos", [text, part]) => {
                self.text(text)?.with("position", self.text(part)?, Kind::Integer, Binary::Position)
            }
            ("split_part", [text, delimiter, number]) => {
                let (delimiter, number) = (self.text(delimiter)?, self.place(number)?);
                number.constant.as_ref().filter(|it| *it != "0")?;
                let call = format!("split_part({}, {})", delimiter.argument(), number.rust);
                self.text(text)?.method(&call, Kind::Text, |it| {
                    Ternary::SplitPart.of([it, delimiter.tree, number.tree])
                })
            }
            ("array_length", [array, dimension]) if self.place(dimension)?.constant? == "1" => {
                let array = self.term(array).filter(|it| matches!(it.kind, Kind::Array(_)))?;
                array.method("array_length()", Kind::Integer, |it| Unary::ArrayLength.of(it))
            }
            ("least" | "greatest", [left, right]) => {
                let [left, right] = Term::meet(self.term(left)?, self.term(right)?)?;
                // The order of text is the locale's.
                let ty = left
                    .kind
                    .column_type()
                    .filter(|_| left.kind.is_ordered() && left.kind != Kind::Text)?;
                let operator =
                    if name == "least" { Binary::Least(ty) } else { Binary::Greatest(ty) };
                let rust = format!("{name}({}, {})", left.argument(), right.argument());
                Some(Term::new(
                    rust,
                    Precedence::Atom,
                    operator.of(left.tree, right.tree),
                    left.kind,
                ))
            }
            ("abs", [number]) => {
                let number = self.term(number)?;
                let (kind, ty) = (
                    number.kind.clone(),
                    number.kind.number_name().and(number.kind.column_type())?,
                );
                number.method("abs()", kind, |it| Unary::Abs(ty).of(it))
            }
            ("coalesce", [value, fallback]) => {
                let [value, fallback] = Term::meet(self.term(value)?, self.term(fallback)?)?;
                fallback.kind.column_type()?;
                let call = format!("unwrap_or({})", fallback.argument());
                value.method(&call, fallback.kind, |it| Binary::Coalesce.of(it, fallback.tree))
            }
            ("num_nonnulls", _) => {
                let values: Vec<Term> =
                    arguments.iter().map(|it| self.term(it)?.variable()).collect::<Option<_>>()?;
                let rust = format!(
                    "count_some({})",
                    values.iter().map(Term::argument).collect::<Vec<_>>().join(", ")
                );
                let mut trees = values.into_iter().map(|it| it.tree);
                Some(Term::new(
                    rust,
                    Precedence::Atom,
                    Variadic::CountSome.of(trees.next()?, trees),
                    Kind::Integer,
                ))
            }
            _ => None,
        }
    }

    fn place(&self, expr: &Expr) -> Option<Term> {
        self.term(expr)?.of_kind(&Kind::Integer)
    }

    fn substring(&self, text: &Expr, start: &Expr, count: Option<&Expr>) -> Option<Term> {
        let (text, start) = (self.text(text)?, self.place(start)?);
        let Some(count) = count else {
            return text.with("substring", start, Kind::Text, Binary::SubstringFrom);
        };
        let count = self
            .place(count)
            .filter(|it| !it.constant.as_ref().is_some_and(|it| it.starts_with('-')))?;
        let call = format!("substring({}, {})", start.argument(), count.argument());
        text.method(&call, Kind::Text, |it| Ternary::Substring.of([it, start.tree, count.tree]))
    }

    /// A function of one range or one network.
    fn property(&self, name: &str, value: &Expr) -> Option<Term> {
        let Expr::Identifier(_) = bare(value) else { return None };
        let value = self.term(value)?;
        let of_range = |it| Unary::OfRange(it);
        let end = if name.starts_with("lower") { End::Lower } else { End::Upper };
        let (method, kind, operator) = match (name, &value.kind) {
            ("isempty", Kind::Range(..)) => {
                ("is_empty", Kind::Boolean, of_range(RangeProperty::IsEmpty))
            }
            ("lower" | "upper", Kind::Range(element, _)) => {
                (name, (**element).clone(), of_range(RangeProperty::Bound(end)))
            }
            ("lower_inc" | "upper_inc", Kind::Range(..)) => {
                (name, Kind::Boolean, of_range(RangeProperty::IsInclusive(end)))
            }
            ("lower_inf" | "upper_inf", Kind::Range(..)) => {
                (name, Kind::Boolean, of_range(RangeProperty::IsUnbounded(end)))
            }
            ("masklen", Kind::Network) => {
                ("prefix_len", Kind::Integer, Unary::OfNetwork(NetworkProperty::PrefixLength))
            }
            _ => return None,
        };
        value.method(&format!("{method}()"), kind, |it| operator.of(it))
    }

    fn recased(&self, text: &Expr, case: Case, word: &str) -> Option<Term> {
        match self.bytewise(text) {
            Some(text) => text.method(&format!("to_ascii_{word}()"), Kind::Text, |it| {
                Unary::ChangeAsciiCase(case).of(it)
            }),
            None => self
                .text(text)?
                .method(&format!("to_{word}()"), Kind::Text, |it| Unary::ChangeCase(case).of(it)),
        }
    }

    fn trim(&self, side: Side, text: &Expr, set: Option<&Expr>) -> Option<Term> {
        let set = set.map_or(Some(" ".to_owned()), |it| self.text(it)?.constant)?;
        let (text, method) = (
            self.text(text)?,
            match side {
                Side::Both => "trim",
                Side::Start => "trim_start",
                Side::End => "trim_end",
            },
        );
        let of_set = Binary::TrimCharacters(side).of(text.tree.clone(), Expression::text(&set));
        let of_whitespace = Unary::Trim(side).of(text.tree.clone());
        let characters: Vec<String> = set.chars().map(|c| format!("{c:?}")).collect();
        let (call, tree) = match &characters[..] {
            [] => return None,
            _ if of_set.released_sql() == of_whitespace.released_sql() => {
                (format!("{method}()"), of_whitespace)
            }
            [only] => (format!("{method}_matches({only})"), of_set),
            several => (format!("{method}_matches([{}])", several.join(", ")), of_set),
        };
        text.method(&call, Kind::Text, |_| tree)
    }

    fn search(&self, method: &str, operator: Binary, text: &Expr, part: &Expr) -> Option<Term> {
        self.text(text)?.with(method, self.text(part)?, Kind::Boolean, operator)
    }

    /// A test that SQL writes as a call and a comparison with a constant.
    pub(super) fn compared_call(&self, how: Comparison, left: &Expr, right: &Expr) -> Option<Term> {
        use Comparison::{Equal, Greater, Unequal};
        let (name, arguments) = called(left)?;
        let constant = self.term(right)?.constant?;
        let (test, negates) = match (name.as_str(), &arguments[..], how) {
            ("jsonb_typeof", [json], Equal | Unequal) => {
                let ty = match constant.as_str() {
                    "object" => JsonType::Object,
                    "array" => JsonType::Array,
                    "string" => JsonType::String,
                    "number" => JsonType::Number,
                    "boolean" => JsonType::Boolean,
                    "null" => JsonType::Null,
                    _ => return None,
                };
                let json = self.term(json)?.of_kind(&Kind::Json)?;
                (
                    json.method(&format!("is_{constant}()"), Kind::Boolean, |it| {
                        Unary::JsonIs(ty).of(it)
                    })?,
                    how == Unequal,
                )
            }
            ("family", [network], Equal | Unequal) if constant == "4" || constant == "6" => {
                let property =
                    if constant == "4" { NetworkProperty::IsIpv4 } else { NetworkProperty::IsIpv6 };
                let network = self.term(network)?.of_kind(&Kind::Network)?;
                (
                    network.method(&format!("is_ipv{constant}()"), Kind::Boolean, |it| {
                        Unary::OfNetwork(property).of(it)
                    })?,
                    how == Unequal,
                )
            }
            ("strpos", [text, part], Greater | Equal) if constant == "0" => {
                (self.search("contains", Binary::ContainsText, text, part)?, how == Equal)
            }
            ("right", [text, count], Equal | Unequal)
                if self.term(count)?.constant? == constant.chars().count().to_string() =>
            {
                (self.search("ends_with", Binary::EndsWith, text, right)?, how == Unequal)
            }
            _ => return None,
        };
        self.respell(test.negated_if(negates))
    }
}
