//! Functions, and the operators that a rule writes as methods.

use constraints_core::sql::Expression;
use constraints_core::sql::expression::{
    Binary, Case, Comparison, JsonType, Measure, Side, Ternary, Unary, Variadic,
};
use sqlparser::ast::{
    BinaryOperator as Operator, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, TrimWhereField,
};

use super::{Kind, Precedence, Term, Translator, bare, pattern};
use crate::import::source;

/// The name and the arguments of a call of a built-in function.
pub fn called(expr: &Expr) -> Option<(String, Vec<&Expr>)> {
    let Expr::Function(function) = bare(expr) else { return None };
    let ([name], FunctionArguments::List(list)) = (&function.name.0[..], &function.args) else { return None };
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
        let (name, arguments) = called(expr)?;
        let count = |value: Term, call, measure| value.method(call, Kind::Integer, |it| Unary::Count(measure).of(it));
        match (name.as_str(), &arguments[..]) {
            ("char_length" | "character_length" | "length", [text]) => count(self.text(text)?, "chars().count()", Measure::Characters),
            ("octet_length", [value]) => {
                let value = self.term(value).filter(|it| matches!(it.kind, Kind::Text | Kind::Bytes))?;
                count(value, "len()", Measure::Bytes)
            }
            ("cardinality", [array]) => {
                count(self.term(array).filter(|it| matches!(it.kind, Kind::Array(_)))?, "len()", Measure::Elements)
            }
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
            ("starts_with", [text, part]) => self.search("starts_with", Binary::StartsWith, text, part),
            ("replace", [text, from, to]) => {
                let (from, to) = (self.text(from)?, self.text(to)?);
                from.constant.as_ref().filter(|it| !it.is_empty())?;
                let call = format!("replace({}, {})", from.argument(), to.argument());
                self.text(text)?.method(&call, Kind::Text, |it| Ternary::Replace.of([it, from.tree, to.tree]))
            }
            ("abs", [number]) => {
                let number = self.term(number)?;
                let (kind, ty) = (number.kind.clone(), number.kind.number_name().and(number.kind.column_type())?);
                number.method("abs()", kind, |it| Unary::Abs(ty).of(it))
            }
            ("coalesce", [value, fallback]) => {
                let [value, fallback] = Term::meet(self.term(value)?, self.term(fallback)?)?;
                fallback.kind.column_type()?;
                let call = format!("unwrap_or({})", fallback.argument());
                value.method(&call, fallback.kind, |it| Binary::Coalesce.of(it, fallback.tree))
            }
            ("num_nonnulls", _) => {
                let values: Vec<Term> = arguments.iter().map(|it| self.term(it)?.variable()).collect::<Option<_>>()?;
                let rust = format!("count_some({})", values.iter().map(Term::argument).collect::<Vec<_>>().join(", "));
                let mut trees = values.into_iter().map(|it| it.tree);
                Some(Term::new(rust, Precedence::Atom, Variadic::CountSome.of(trees.next()?, trees), Kind::Integer))
            }
            _ => None,
        }
    }

    fn recased(&self, text: &Expr, case: Case, word: &str) -> Option<Term> {
        match self.bytewise(text) {
            Some(text) => text.method(&format!("to_ascii_{word}()"), Kind::Text, |it| Unary::ChangeAsciiCase(case).of(it)),
            None => self.text(text)?.method(&format!("to_{word}()"), Kind::Text, |it| Unary::ChangeCase(case).of(it)),
        }
    }

    fn trim(&self, side: Side, text: &Expr, set: Option<&Expr>) -> Option<Term> {
        let set = set.map_or(Some(" ".to_owned()), |it| self.text(it)?.constant)?;
        let (text, method) = (self.text(text)?, match side {
            Side::Both => "trim",
            Side::Start => "trim_start",
            Side::End => "trim_end",
        });
        let of_set = Binary::TrimCharacters(side).of(text.tree.clone(), Expression::text(&set));
        let of_whitespace = Unary::Trim(side).of(text.tree.clone());
        let characters: Vec<String> = set.chars().map(|c| format!("{c:?}")).collect();
        let (call, tree) = match &characters[..] {
            [] => return None,
            _ if of_set.released_sql() == of_whitespace.released_sql() => (format!("{method}()"), of_whitespace),
            [only] => (format!("{method}_matches({only})"), of_set),
            several => (format!("{method}_matches([{}])", several.join(", ")), of_set),
        };
        text.method(&call, Kind::Text, |_| tree)
    }

    fn search(&self, method: &str, operator: Binary, text: &Expr, part: &Expr) -> Option<Term> {
        let part = self.text(part)?;
        self.text(text)?.method(&format!("{method}({})", part.argument()), Kind::Boolean, |it| operator.of(it, part.tree))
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
                (json.method(&format!("is_{constant}()"), Kind::Boolean, |it| Unary::JsonIs(ty).of(it))?, how == Unequal)
            }
            ("strpos", [text, part], Greater | Equal) if constant == "0" => {
                (self.search("contains", Binary::ContainsText, text, part)?, how == Equal)
            }
            ("right", [text, count], Equal | Unequal) if self.term(count)?.constant? == constant.chars().count().to_string() => {
                (self.search("ends_with", Binary::EndsWith, text, right)?, how == Unequal)
            }
            _ => return None,
        };
        self.respell(test.negated_if(negates))
    }

    pub(super) fn operator(&self, left: Term, operator: &Operator, right: &Expr) -> Option<Term> {
        let right = self.term(right)?;
        match (&left.kind, operator, &right.kind) {
            (Kind::Json, Operator::Arrow, Kind::Text) => {
                left.method(&format!("get({})", right.argument()), Kind::Json, |it| Binary::JsonField.of(it, right.tree))
            }
            (Kind::Text, Operator::PGRegexMatch | Operator::PGRegexNotMatch, Kind::Text) => {
                let source = right.constant.filter(|it| pattern::is_portable(it))?;
                let call = format!("is_posix_match({})", source::string(&source));
                let test = left.method(&call, Kind::Boolean, |it| Binary::Matches.of(it, right.tree))?;
                test.negated_if(*operator == Operator::PGRegexNotMatch)
            }
            _ => None,
        }
    }
}
