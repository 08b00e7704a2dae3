//! Random well-typed expressions.

use fastrand::Rng;

use crate::pattern::Pattern;
use crate::types::Type::{self, *};
use crate::types::{INTEGERS, NUMBERS, ORDERED, RANGES, UNORDERED};

pub struct Field {
    pub name: String,
    pub ty: Type,
    pub rust: String,
    pub options: String,
    pub generated: bool,
}

/// Makes expressions, and the fields that they need.
pub struct Expressions<'r> {
    pub rng: &'r mut Rng,
    pub fields: Vec<Field>,
    /// Text that the patterns match, or nearly.
    pub examples: Vec<String>,
    /// Whether fields are written `old.x` and `new.x`.
    pub two_rows: bool,
}

impl Expressions<'_> {
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    pub fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    pub fn any_type(&mut self) -> Type {
        if self.one_in(4) { self.pick(&UNORDERED) } else { self.pick(&ORDERED) }
    }

    pub fn column_type(&mut self) -> Type {
        std::iter::repeat_with(|| self.any_type()).find(|ty| !ty.fields().is_empty()).unwrap_or(I32)
    }

    pub fn new_field(&mut self, ty: Type) -> String {
        let ((rust, options), name) = (self.pick(ty.fields()), format!("f{}", self.fields.len()));
        let rust = if self.one_in(3) { format!("Option<{rust}>") } else { rust.to_owned() };
        self.fields.push(Field {
            name: name.clone(),
            ty,
            rust,
            options: options.to_owned(),
            generated: false,
        });
        name
    }

    pub fn field(&mut self, ty: Type) -> String {
        let known: Vec<usize> =
            (0..self.fields.len()).filter(|index| self.fields[*index].ty == ty).collect();
        let name = match known.len() {
            0 => self.new_field(ty),
            1 if self.rng.bool() => self.new_field(ty),
            _ => {
                let index = self.pick(&known);
                self.fields[index].name.clone()
            }
        };
        if self.two_rows { format!("{}.{name}", self.pick(&["old", "new"])) } else { name }
    }

    /// What can stand beside a value of this type: also a literal, or a narrower value.
    pub fn beside(&mut self, ty: Type, depth: u32) -> String {
        match (self.rng.u32(..8), ty.narrower()) {
            (0..=2, _) if !ty.numbers().is_empty() => self.pick(ty.numbers()).to_owned(),
            (0..=2, _) => self.pick(ty.constants()).to_owned(),
            (3, Some(narrower)) => self.value(narrower, depth),
            _ => self.value(ty, depth),
        }
    }

    /// Two operands that meet as this type, in either order.
    pub fn pair(&mut self, ty: Type, depth: u32) -> [String; 2] {
        let (value, beside) = (self.value(ty, depth), self.beside(ty, depth));
        if self.one_in(4) { [beside, value] } else { [value, beside] }
    }

    /// An expression of exactly this type, which a method can be called on.
    pub fn value(&mut self, ty: Type, depth: u32) -> String {
        if self.one_in(25) {
            return format!("({})", self.pick(ty.constants()));
        }
        if (depth == 0 || self.one_in(5)) && !ty.fields().is_empty() {
            return self.field(ty);
        }
        let depth = depth.saturating_sub(1);
        match self.rng.u32(..16) {
            0 => {
                let (condition, [then, otherwise]) = (self.condition(depth), self.pair(ty, depth));
                format!("(if {condition} {{ {then} }} else {{ {otherwise} }})")
            }
            1 => format!("{}.unwrap_or({})", self.value(ty, depth), self.beside(ty, depth)),
            2 => self.matched(ty, depth),
            3 if ORDERED.contains(&ty) => {
                let [left, right] = self.pair(ty, depth);
                format!("{}({left}, {right})", self.pick(&["least", "greatest"]))
            }
            4 if let Some((range, _)) = RANGES.iter().find(|it| it.1 == ty) => {
                format!("{}.{}()", self.value(*range, depth), self.pick(&["lower", "upper"]))
            }
            5..=7 if let Some(part) = self.part(ty, depth) => part,
            _ => self.computed(ty, depth),
        }
    }

    fn matched(&mut self, ty: Type, depth: u32) -> String {
        let [first, second] = self.pair(ty, depth);
        match self.rng.u32(..4) {
            0 => format!(
                "(match {} {{ State::Open => {first}, State::PaidInFull | State::Odd => {second} }})",
                self.value(Enum, 0)
            ),
            1 => format!(
                "(match {} {{ 0 | 1 => {first}, 2..=7 => None, _ => {second} }})",
                self.value(I32, depth)
            ),
            2 => format!(
                "(match {} {{ Some(n) if n > 0 => {first}, Some(_) | None => {second} }})",
                self.value(I64, depth)
            ),
            _ => format!(
                "(match ({}, {}) {{ (Some(_), true) => {first}, _ => {second} }})",
                self.value(Text, 0),
                self.value(Bool, 0)
            ),
        }
    }

    fn computed(&mut self, ty: Type, depth: u32) -> String {
        let sign = self.pick(&["+", "-"]);
        match (ty, self.rng.u32(..12)) {
            (Bool, _) => self.condition(depth),
            (I32, 0) => {
                let sized = self.pick(&[Text, Bytes, Numbers, Words]);
                format!("{}.len()", self.value(sized, depth))
            }
            (I32, 1) => format!("{}.chars().count()", self.value(Text, depth)),
            (I32, 2) => {
                let (a, b) = (self.any_type(), self.any_type());
                format!("count_some({}, {})", self.value(a, depth), self.value(b, 0))
            }
            (I32, 3) => format!("{}.num_days()", self.value(Days, depth)),
            (F64, 0) => format!("{}.as_f64()", self.value(Json, depth)),
            (I16 | I32 | I64 | F32 | F64 | Decimal, _) => self.arithmetic(ty, depth),
            (Text, 0) => format!("{}.as_str()", self.value(Json, depth)),
            (Text, 1 | 2) => format!(
                "{}.replace({}, {})",
                self.value(Text, depth),
                self.pick(&[r#""a""#, r#""aa""#, "'é'", r#""%""#]),
                self.beside(Text, 0)
            ),
            (Text, _) => {
                let methods = [
                    "trim()",
                    "trim_start()",
                    "trim_end()",
                    "trim_matches(' ')",
                    "trim_start_matches('é')",
                    "trim_end_matches(['a', '\\''])",
                    "to_lowercase()",
                    "to_uppercase()",
                    "to_ascii_lowercase()",
                    "to_ascii_uppercase()",
                ];
                format!("{}.{}", self.value(Text, depth), self.pick(&methods))
            }
            (Json, 0..=7) => format!(
                "{}.get({})",
                self.value(Json, depth),
                self.pick(&[r#""a""#, r#""a""#, r#""0""#, "0", "1"])
            ),
            (Json, 8) => format!("{}.get({})", self.value(Json, depth), self.value(Text, 0)),
            (Date, _) => {
                format!("({} {sign} {})", self.value(Date, depth), self.beside(Days, depth))
            }
            (Timestamp | TimestampTz, _) => {
                let length = self.pick(&[Duration, Interval]);
                format!("({} {sign} {})", self.value(ty, depth), self.beside(length, depth))
            }
            (Interval, 0..=2) => format!("months({})", self.value(I32, depth)),
            (Days, 0..=6) => {
                format!("({} - {})", self.value(Date, depth), self.beside(Date, depth))
            }
            (Days | Duration, 7 | 8) => {
                let (count, units) = (
                    self.pick(&INTEGERS),
                    if ty == Days { &["days"][..] } else { &["hours", "minutes", "seconds"] },
                );
                format!("{}({})", self.pick(units), self.value(count, depth))
            }
            (Days | Duration | Interval, 9..) => {
                let [left, right] = self.pair(ty, depth);
                format!("({left} {sign} {right})")
            }
            (Duration, _) => {
                let moment = self.pick(&[Time, Timestamp, TimestampTz]);
                format!("({} - {})", self.value(moment, depth), self.beside(moment, depth))
            }
            _ => self.field(ty),
        }
    }

    fn arithmetic(&mut self, ty: Type, depth: u32) -> String {
        match self.rng.u32(..10) {
            0 => format!("(-{})", self.value(ty, depth)),
            1 => format!("{}.abs()", self.value(ty, depth)),
            2..=4 => {
                let from = if INTEGERS.contains(&ty) && self.one_in(6) {
                    Bool
                } else {
                    self.pick(&NUMBERS)
                };
                format!("({} as {})", self.value(from, depth), ty.rust())
            }
            _ => {
                let operator = self.pick(if matches!(ty, F32 | F64) {
                    &["+", "-", "*", "/"]
                } else {
                    &["+", "-", "*", "/", "%"]
                });
                let [left, right] = self.pair(ty, depth);
                // Dividing by a literal zero is a compile error.
                let operator = if matches!(right.as_str(), "0" | "-0.0") { "*" } else { operator };
                format!("({left} {operator} {right})")
            }
        }
    }

    pub fn condition(&mut self, depth: u32) -> String {
        let inner = depth.saturating_sub(1);
        match self.rng.u32(..40) {
            0..=5 if depth > 0 => format!(
                "({} {} {})",
                self.value(Bool, depth),
                self.pick(&["&&", "&&", "||", "||", "^"]),
                self.value(Bool, depth)
            ),
            6 => format!("(!{})", self.condition(inner)),
            7..=9 => self.null_test(inner),
            10..=12 => self.membership(inner),
            13..=16 => self.text_test(inner),
            19..=22 => self.range_test(inner),
            23 | 24 => self.network_test(inner),
            25 | 26 => self.array_test(inner),
            27..=29 => self.pattern_test(inner),
            30 => format!("{}.has_key({})", self.value(Json, inner), self.beside(Text, 0)),
            17 | 18 => {
                let tests = [
                    "is_object",
                    "is_array",
                    "is_string",
                    "is_number",
                    "is_boolean",
                    "is_null",
                    "as_bool",
                ];
                format!("{}.{}()", self.value(Json, inner), self.pick(&tests))
            }
            _ => {
                let ty = self.any_type();
                let operators = if ORDERED.contains(&ty) {
                    &["==", "!=", "<", "<=", ">", ">="][..]
                } else {
                    &["==", "!="]
                };
                let ([left, right], operator) = (self.pair(ty, depth), self.pick(operators));
                format!("({left} {operator} {right})")
            }
        }
    }

    fn null_test(&mut self, depth: u32) -> String {
        let ty = self.any_type();
        let value = self.value(ty, depth);
        match self.rng.u32(..8) {
            0 => format!("{value}.is_some()"),
            1 => format!("{value}.is_none()"),
            2 => format!("({value} {} None)", self.pick(&["==", "!="])),
            3 | 4 => {
                format!("({value} {} Some({}))", self.pick(&["==", "!="]), self.beside(ty, depth))
            }
            5 => format!(
                "{value}.{}(|it| it != {})",
                self.pick(&["is_some_and", "is_none_or"]),
                self.beside(ty, 0)
            ),
            _ => format!("{value}.is_distinct_from({})", self.beside(ty, depth)),
        }
    }

    fn membership(&mut self, depth: u32) -> String {
        let ty = self.pick(&ORDERED);
        match self.rng.u32(..8) {
            0..=2 => {
                let (mut low, mut high) = (self.beside(ty, 0), self.beside(ty, 0));
                // Whole literals that make an empty range are a compile error.
                let whole = |text: &str| {
                    if text == "(2 * 3)" {
                        Some(6)
                    } else {
                        text.replace('_', "").parse::<i64>().ok()
                    }
                };
                let order = whole(&low).zip(whole(&high)).map(|(low, high)| low.cmp(&high));
                if order.is_some_and(|order| order.is_gt()) {
                    std::mem::swap(&mut low, &mut high);
                }
                let dots = if order.is_some_and(|order| order.is_eq()) {
                    "..="
                } else {
                    self.pick(&["..=", "..=", ".."])
                };
                format!("({low}{dots}{high}).contains(&{})", self.value(ty, depth))
            }
            3 | 4 => format!(
                "[{}, {}].contains(&{})",
                self.beside(ty, 0),
                self.beside(ty, 0),
                self.value(ty, depth)
            ),
            5 => match self.pick(&[I32, Enum, Text]) {
                I32 => format!("matches!({}, -1 | 2 | 100..)", self.value(I32, depth)),
                Enum => format!("matches!({}, State::Open | State::Odd)", self.value(Enum, depth)),
                _ => format!(r#"matches!({}, "a" | "" | None)"#, self.value(Text, depth)),
            },
            6 => format!("{}.contains(&{})", self.value(Words, depth), self.beside(Text, depth)),
            _ => {
                let item = self.pick(&[I16, I32]);
                format!("{}.contains(&{})", self.value(Numbers, depth), self.beside(item, depth))
            }
        }
    }

    fn text_test(&mut self, depth: u32) -> String {
        let text = self.value(Text, depth);
        match self.rng.u32(..8) {
            0 => {
                let sized = self.pick(&[Text, Bytes, Numbers]);
                format!(
                    "{}.is_empty()",
                    if sized == Text { text } else { self.value(sized, depth) }
                )
            }
            1 | 2 => format!(
                "({text}.chars().count() {} {})",
                self.pick(&["==", "<", "<=", ">", ">="]),
                self.rng.u32(..5)
            ),
            3 => {
                let pattern = Pattern::random(self.rng);
                self.examples.extend(pattern.examples);
                format!("{text}.is_match({:?})", pattern.source)
            }
            _ => format!(
                "{text}.{}({})",
                self.pick(&["starts_with", "ends_with", "contains"]),
                self.beside(Text, depth)
            ),
        }
    }
}
