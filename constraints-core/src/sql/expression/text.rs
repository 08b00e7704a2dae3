//! The pass that writes PostgreSQL's SQL for each node.
//!
//! Default names digest this text and snapshots of format 1 hold it, so the text of an operator that
//! has been released never changes. To spell one better, rewrite the tree in the dialect first.

use super::fragment::{Fragment, Precedence};
use super::{
    Arithmetic, Binary, Case, Comparison, End, JsonType, Leaf, Measure, NetworkProperty, Node,
    RangeProperty, Row, Side, Ternary, TimeUnit, Unary, Variadic,
};
use crate::sql::{BaseType, ColumnType, escape};

/// Text is ordered and changed by its bytes, whatever the column's collation.
const BYTEWISE: &str = r#" COLLATE "C""#;

/// What `char::is_whitespace` accepts.
const WHITESPACE: &str = " \t\n\u{b}\u{c}\r\u{85}\u{a0}\u{1680}\u{2000}\u{2001}\u{2002}\u{2003}\u{2004}\u{2005}\
    \u{2006}\u{2007}\u{2008}\u{2009}\u{200a}\u{2028}\u{2029}\u{202f}\u{205f}\u{3000}";

pub fn write(node: Node<Fragment>) -> Fragment {
    let can_raise = node.can_raise() || node.operands().any(|it| it.can_raise);
    let mut fragment = match node {
        Node::Leaf(it) => leaf(it),
        Node::Unary(operator, operand) => unary(operator, operand),
        Node::Binary(operator, operands) => binary(operator, operands),
        Node::Ternary(operator, operands) => ternary(operator, operands),
        Node::Variadic(operator, first, rest) => variadic(operator, first, rest),
    };
    fragment.can_raise = can_raise;
    fragment
}

fn leaf(leaf: Leaf) -> Fragment {
    match leaf {
        Leaf::Column(Row::Only, name) => Fragment::atom(escape::name(&name)),
        Leaf::Column(Row::Old, name) => Fragment::atom(format!("OLD.{}", escape::name(&name))),
        Leaf::Column(Row::New, name) => Fragment::atom(format!("NEW.{}", escape::name(&name))),
        Leaf::Literal(ty, value) => literal(ty, &value),
        Leaf::Null(ty) | Leaf::Invalid(ty, _) => Fragment::atom("NULL").cast(ty),
        Leaf::Array(ty, elements) => {
            let element = |it: &Option<String>| match it {
                Some(value) => literal(ty.element(), value).without_cast().sql(),
                None => "NULL".to_owned(),
            };
            let elements: Vec<String> = elements.iter().map(element).collect();
            Fragment::atom(format!("ARRAY[{}]", elements.join(", "))).cast(ty)
        }
        Leaf::Now(ty) => Fragment::atom(match ty.base {
            BaseType::DATE => "CURRENT_DATE",
            BaseType::TIME => "LOCALTIME",
            BaseType::TIMESTAMP => "LOCALTIMESTAMP",
            _ => "now()",
        }),
        Leaf::RowChanged => Fragment::new("OLD.* IS DISTINCT FROM NEW.*", Precedence::Predicate),
        Leaf::Raw(sql) | Leaf::Released(sql) => Fragment::new(sql, Precedence::Unknown),
    }
}

fn literal(ty: ColumnType, value: &str) -> Fragment {
    let number = || {
        Fragment::new(
            value,
            if value.starts_with('-') { Precedence::Sign } else { Precedence::Atom },
        )
    };
    // No numeric literal is infinite, NaN or a negative zero.
    let is_special = matches!(value, "NaN" | "Infinity" | "-Infinity" | "-0");
    match ty.base {
        BaseType::BOOLEAN => Fragment::atom(value.to_ascii_uppercase()),
        BaseType::INTEGER => number(),
        // With a decimal point, the literal is numeric already.
        BaseType::NUMERIC if value.contains('.') => number(),
        BaseType::SMALLINT | BaseType::BIGINT | BaseType::NUMERIC => number().optionally_cast(ty),
        BaseType::REAL | BaseType::DOUBLE if !is_special => number().optionally_cast(ty),
        BaseType::TEXT => {
            let mut text = quoted(value);
            text.characters = Some(value.chars().count());
            text
        }
        _ => quoted(value).cast(ty),
    }
}

fn quoted(text: &str) -> Fragment {
    Fragment::atom(escape::literal(text))
}

fn unary(operator: Unary, value: Fragment) -> Fragment {
    match operator {
        Unary::Not => value.negated(),
        Unary::IsSome => Fragment::predicate(value, ["IS NOT NULL", "IS NULL"], ""),
        // In a WHERE, the server splits and reorders AND and OR, and stops at a NULL. That changes
        // only which errors are raised, so only a condition that can raise one is kept whole.
        Unary::Holds | Unary::Filter if value.can_raise => {
            Fragment::predicate(value, ["IS TRUE", "IS NOT TRUE"], "")
        }
        Unary::Holds | Unary::Filter => value,
        Unary::Default => Fragment::atom(value.compared().operand(Precedence::Sign)),
        Unary::Negate(_) => {
            Fragment::new(format!("-{}", value.operand(Precedence::Atom)), Precedence::Sign)
        }
        Unary::Abs(_) => Fragment::call("abs", [value]),
        Unary::Widen(to) => value.optionally_cast(to),
        // A boolean converts only to `integer`.
        Unary::Cast(from, to) if from.base == BaseType::BOOLEAN && to.base != BaseType::INTEGER => {
            value.cast(ColumnType::of(BaseType::INTEGER)).cast(to)
        }
        Unary::Cast(_, to) => value.cast(to),
        Unary::Days => value.with_cast(),
        Unary::Interval(unit) => {
            let one = match unit {
                TimeUnit::Day => "1 day",
                TimeUnit::Hour => "1 hour",
                TimeUnit::Minute => "1 minute",
                TimeUnit::Second => "1 second",
                TimeUnit::Month => "1 month",
            };
            infix(
                Arithmetic::Multiply,
                [value.without_cast(), literal(ColumnType::of(BaseType::INTERVAL), one)],
            )
        }
        Unary::Count(measure) => count(measure, value),
        Unary::IsEmpty(ty) if ty.array => {
            Fragment::predicate(count(Measure::Elements, value), ["=", ">"], "0")
        }
        Unary::IsEmpty(ty) if ty.base == BaseType::TEXT => {
            Fragment::predicate(value, ["=", "<>"], "''")
        }
        Unary::IsEmpty(_) => Fragment::predicate(count(Measure::Bytes, value), ["=", ">"], "0"),
        Unary::Trim(side) => trim(side, [value, quoted(WHITESPACE)]),
        Unary::ChangeCase(case) => change_case(case, value),
        Unary::ChangeAsciiCase(case) => {
            change_case(case, Fragment::atom(value.operand(Precedence::Atom) + BYTEWISE))
        }
        Unary::JsonIs(ty) => json_is(ty, value),
        // Without the test, `-> 0` would treat a scalar as an array of one.
        Unary::JsonElement(index) => if_json_is(JsonType::Array, value, &format!(" -> {index}")),
        Unary::JsonAsText => if_json_is(JsonType::String, value, " #>> '{}'"),
        Unary::Underlying(ty) => value.cast(ty),
        Unary::Collate(collation) => {
            let name = if collation == super::Collation::Bytewise { "C" } else { "default" };
            Fragment::atom(format!(
                "({} COLLATE {})",
                value.operand(Precedence::Atom),
                escape::name(name)
            ))
        }
        Unary::JsonAsBoolean => if_json_is(JsonType::Boolean, value, "::boolean"),
        Unary::JsonAsDouble => if_json_is(JsonType::Number, value, "::double precision"),
        Unary::ArrayLength => Fragment::call("array_length", [value, Fragment::atom("1")]),
        Unary::OfRange(property) => of_range(property, value),
        Unary::OfNetwork(property) => of_network(property, value),
    }
}

fn binary(operator: Binary, [left, right]: [Fragment; 2]) -> Fragment {
    let compared =
        |left: Fragment, right: Fragment| Fragment::paired([left.compared(), right.compared()]);
    match operator {
        Binary::Coalesce => Fragment::call("coalesce", Fragment::paired([left, right])),
        Binary::IsDistinctFrom(_) => {
            let [left, right] = compared(left, right);
            let operators = ["IS DISTINCT FROM", "IS NOT DISTINCT FROM"];
            Fragment::predicate(left, operators, &right.operand(Precedence::Access))
        }
        Binary::StartsWith => Fragment::call("starts_with", [left, right]),
        Binary::EndsWith => {
            let length = match right.characters {
                Some(length) => Fragment::atom(length.to_string()),
                None => count(Measure::Characters, right.clone()),
            };
            let end = Fragment::call("right", [left, length]);
            Fragment::predicate(end, ["=", "<>"], &right.operand(Precedence::Access))
        }
        Binary::ContainsText => {
            Fragment::predicate(Fragment::call("strpos", [left, right]), [">", "="], "0")
        }
        Binary::Matches => matches(left, ["~", "!~"], right),
        Binary::TrimCharacters(side) => trim(side, [left, right]),
        Binary::ContainsElement => {
            Fragment::predicate(right, ["= ANY", "<> ALL"], &format!("({})", left.sql()))
        }
        Binary::JsonField => {
            let (object, key) = (left.operand(Precedence::Access), right.operand(Precedence::Atom));
            Fragment::new(format!("{object} -> {key}"), Precedence::Access)
        }
        Binary::JsonFieldText => Fragment::operator(left, "->>", right),
        Binary::JsonHasKey => test(left, "?", right),
        Binary::MatchesIgnoringCase => matches(left, ["~*", "!~*"], right),
        Binary::Like => matches(left, ["LIKE", "NOT LIKE"], right),
        Binary::LikeIgnoringCase => matches(left, ["ILIKE", "NOT ILIKE"], right),
        Binary::Concatenate => Fragment::operator(left, "||", right),
        Binary::Left => Fragment::call("left", [left, right]),
        Binary::Right => Fragment::call("right", [left, right]),
        Binary::SubstringFrom => Fragment::call("substring", [left, right]),
        Binary::Position => Fragment::call("strpos", [left, right]),
        Binary::Least(ty) => extreme("LEAST", ty, [left, right]),
        Binary::Greatest(ty) => extreme("GREATEST", ty, [left, right]),
        Binary::RangeContains(ty) => test(left, "@>", right.exactly(ty)),
        Binary::ContainsAll(ty) => {
            test(left, if ty.array || ty.base.is_range() { "@>" } else { ">>=" }, right)
        }
        Binary::Overlaps(_) => test(left, "&&", right),
        Binary::Range(ty) => Fragment::call(&ty.sql(), [left, right]),
        Binary::RangeInclusive(ty) => Fragment::call(&ty.sql(), [left, right, quoted("[]")]),
        Binary::Compare(how, ty) => {
            let [left, right] = compared(left, right);
            let right = match how.is_ordering() && ty.base == BaseType::TEXT {
                true => right.operand(Precedence::Atom) + BYTEWISE,
                false => right.operand(Precedence::Access),
            };
            Fragment::predicate(left, [how, how.negated()].map(comparison), &right)
        }
        // On a `timestamptz` a day depends on the session's time zone, and no index may hold the result.
        Binary::Arithmetic(how, ty) if ty.base == BaseType::TIMESTAMPTZ => {
            let in_utc = |it: Fragment| {
                Fragment::atom(format!("({} AT TIME ZONE 'UTC')", it.operand(Precedence::Atom)))
            };
            in_utc(infix(how, [in_utc(left), right]))
        }
        Binary::Arithmetic(how, _) => infix(how, Fragment::paired([left, right])),
    }
}

fn ternary(operator: Ternary, [first, second, third]: [Fragment; 3]) -> Fragment {
    match operator {
        Ternary::If => {
            let [then, otherwise] = Fragment::paired([second, third]);
            Fragment::case(first, then, otherwise)
        }
        Ternary::Between(_) => {
            let ends = format!("{} AND {}", compared_constant(second), compared_constant(third));
            Fragment::predicate(first, ["BETWEEN", "NOT BETWEEN"], &ends)
        }
        Ternary::Replace => Fragment::call("replace", [first, second, third]),
        Ternary::SplitPart => Fragment::call("split_part", [first, second, third]),
        Ternary::Substring => Fragment::call("substring", [first, second, third]),
    }
}

fn variadic(operator: Variadic, first: Fragment, rest: Vec<Fragment>) -> Fragment {
    let all = |first, rest| std::iter::once(first).chain(rest);
    let constants = |items: Vec<Fragment>| {
        items.into_iter().map(compared_constant).collect::<Vec<_>>().join(", ")
    };
    match operator {
        Variadic::And => {
            let operands: Vec<_> = all(first, rest).map(|it| it.operand(Precedence::And)).collect();
            Fragment::new(operands.join(" AND "), Precedence::And)
        }
        Variadic::Or => {
            // AND binds more tightly anyway; the parentheses are for the reader.
            let operand = |it: Fragment| match it.precedence() {
                Precedence::Or => it.sql(),
                _ => it.operand(Precedence::Not),
            };
            Fragment::new(
                all(first, rest).map(operand).collect::<Vec<_>>().join(" OR "),
                Precedence::Or,
            )
        }
        Variadic::In => {
            Fragment::predicate(first, ["IN", "NOT IN"], &format!("({})", constants(rest)))
        }
        // `<@` is false of an array that holds NULL.
        Variadic::AllIn => {
            let elements = Fragment::call("array_remove", [first, Fragment::atom("NULL")]).sql();
            Fragment::new(format!("{elements} <@ ARRAY[{}]", constants(rest)), Precedence::Access)
        }
        Variadic::CountSome => Fragment::call("num_nonnulls", all(first, rest)),
    }
}

fn matches(text: Fragment, operators: [&str; 2], pattern: Fragment) -> Fragment {
    Fragment::predicate(text, operators, &pattern.operand(Precedence::Atom))
}

/// A symbol that gives a condition. It is put in parentheses wherever a comparison would be.
fn test(left: Fragment, symbol: &str, right: Fragment) -> Fragment {
    Fragment::new(Fragment::operator(left, symbol, right).sql(), Precedence::Predicate)
}

fn extreme(function: &str, ty: ColumnType, operands: [Fragment; 2]) -> Fragment {
    let [left, right] = Fragment::paired(operands);
    if ty.base != BaseType::TEXT {
        return Fragment::call(function, [left, right]);
    }
    let right = Fragment::atom(right.operand(Precedence::Atom) + BYTEWISE);
    Fragment::call(function, [left, right])
}

fn of_range(property: RangeProperty, range: Fragment) -> Fragment {
    let function = match property {
        RangeProperty::IsEmpty => "isempty",
        RangeProperty::Bound(End::Lower) => "lower",
        RangeProperty::Bound(End::Upper) => "upper",
        RangeProperty::IsInclusive(End::Lower) => "lower_inc",
        RangeProperty::IsInclusive(End::Upper) => "upper_inc",
        RangeProperty::IsUnbounded(End::Lower) => "lower_inf",
        RangeProperty::IsUnbounded(End::Upper) => "upper_inf",
    };
    Fragment::call(function, [range])
}

fn of_network(property: NetworkProperty, network: Fragment) -> Fragment {
    let call = |function| Fragment::call(function, [network]);
    match property {
        NetworkProperty::IsIpv4 => Fragment::predicate(call("family"), ["=", "<>"], "4"),
        NetworkProperty::IsIpv6 => Fragment::predicate(call("family"), ["=", "<>"], "6"),
        NetworkProperty::PrefixLength => call("masklen"),
        NetworkProperty::Truncated => call("network"),
    }
}

fn compared_constant(constant: Fragment) -> String {
    constant.compared().beside_its_type().operand(Precedence::Access)
}

fn comparison(how: Comparison) -> &'static str {
    match how {
        Comparison::Equal => "=",
        Comparison::Unequal => "<>",
        Comparison::Less => "<",
        Comparison::AtMost => "<=",
        Comparison::Greater => ">",
        Comparison::AtLeast => ">=",
    }
}

/// SQL groups from the left, as Rust does.
fn infix(how: Arithmetic, [left, right]: [Fragment; 2]) -> Fragment {
    let (symbol, own, tighter) = match how {
        Arithmetic::Add => ('+', Precedence::Sum, Precedence::Product),
        Arithmetic::Subtract => ('-', Precedence::Sum, Precedence::Product),
        Arithmetic::Multiply => ('*', Precedence::Product, Precedence::Sign),
        Arithmetic::Divide => ('/', Precedence::Product, Precedence::Sign),
        Arithmetic::Remainder => ('%', Precedence::Product, Precedence::Sign),
    };
    Fragment::new(format!("{} {symbol} {}", left.operand(own), right.operand(tighter)), own)
}

fn count(measure: Measure, value: Fragment) -> Fragment {
    let function = match measure {
        Measure::Bytes => "octet_length",
        Measure::Characters => "char_length",
        // `array_length` is NULL for an empty array.
        Measure::Elements => "cardinality",
    };
    Fragment::call(function, [value])
}

fn trim(side: Side, [text, characters]: [Fragment; 2]) -> Fragment {
    let function = match side {
        Side::Both => "btrim",
        Side::Start => "ltrim",
        Side::End => "rtrim",
    };
    // A space is what these functions remove by default.
    let characters = Some(characters.sql()).filter(|it| it != "' '").map(Fragment::atom);
    Fragment::call(function, std::iter::once(text).chain(characters))
}

fn change_case(case: Case, text: Fragment) -> Fragment {
    Fragment::call(if case == Case::Lower { "lower" } else { "upper" }, [text])
}

fn json_is(ty: JsonType, value: Fragment) -> Fragment {
    Fragment::predicate(
        Fragment::call("jsonb_typeof", [value]),
        ["=", "<>"],
        &escape::literal(ty.name()),
    )
}

/// The value followed by `access` if it has the type, and otherwise NULL.
fn if_json_is(ty: JsonType, value: Fragment, access: &str) -> Fragment {
    let (test, value) = (json_is(ty, value.clone()).sql(), value.operand(Precedence::Atom));
    Fragment::atom(format!("CASE WHEN {test} THEN {value}{access} END"))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn the_trimmed_set_is_rusts_whitespace() {
        let rusts: BTreeSet<char> = ('\0'..=char::MAX).filter(|c| c.is_whitespace()).collect();
        assert_eq!(super::WHITESPACE.chars().collect::<BTreeSet<_>>(), rusts);
    }
}
