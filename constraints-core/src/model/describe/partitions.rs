//! A model's partitions, with each bound read as the type of its part of the key.

use std::cmp::Ordering;

use super::phrasing;
use crate::catalog::{self, BaseType, ColumnType, PartitionBound, QualifiedName, RangeBound};
use crate::eval::kind::{self, Kind, MICROS_PER_DAY};
use crate::model::declaration::{Declaration, Field, Role};
use crate::model::partition::{Bound, Constant, Coverage, Partition, Partitioning, Point, Reading};
use crate::report::gist::Gist;
use crate::report::violation::{Entry, Subject};
use crate::report::wording::{listed, sentence, with_article};
use crate::sql::expression::Leaf;
use crate::sql::sqlstate::SqlState;
use crate::sql::{Expression, escape};

pub struct PartitionFacts {
    /// What follows `PARTITION BY`.
    pub key: String,
    pub partitions: Vec<catalog::Partition>,
    pub coverage: Coverage,
    /// What a row that fits no partition is told.
    pub entry: Entry,
}

/// A part of the key.
struct Part {
    /// `None` if it is users' SQL.
    ty: Option<ColumnType>,
    field: Option<&'static Field>,
}

/// A bound's value in SQL, and in the order of the key if that is known here.
type Value = (Expression, Option<Point>);

impl PartitionFacts {
    pub fn new(
        declaration: &'static Declaration,
        partitioning: &Partitioning,
        keys: &[(Expression, ColumnType)],
        flaws: &mut Vec<String>,
    ) -> Self {
        let part = |(tree, ty): &(Expression, ColumnType)| Part {
            ty: (!tree.has_raw_sql()).then_some(*ty),
            field: declaration.fields.iter().find(|it| tree.as_column() == Some(it.column)),
        };
        let parts: Vec<Part> = keys.iter().map(part).collect();
        let mut fields = partitioning.reads.iter().map(|field| &declaration.fields[*field]);
        if let Some(field) = fields.find(|field| matches!(field.role, Role::Generated(_))) {
            flaws.push(format!(
                "PostgreSQL cannot partition by `{}`, which is generated",
                field.name
            ));
        }
        let mut reader =
            Reader { parts, flaws, ranges: Vec::new(), values: Vec::new(), is_known: true };
        let mut partitions: Vec<_> = (partitioning.partitions.iter())
            .map(|it| catalog::Partition {
                name: QualifiedName {
                    schema: it.schema.or(declaration.schema).map(str::to_owned),
                    name: it.name.to_owned(),
                },
                renamed_from: it.renamed_from.map(str::to_owned),
                bound: reader.bound(it),
            })
            .collect();
        partitions.sort();
        Self {
            key: key_sql(partitioning, keys),
            partitions,
            coverage: reader.coverage(),
            entry: entry(declaration, partitioning),
        }
    }
}

fn key_sql(partitioning: &Partitioning, keys: &[(Expression, ColumnType)]) -> String {
    if partitioning.is_whole {
        return escape::raw(partitioning.sql);
    }
    let part = |(tree, _): &(Expression, _)| {
        tree.as_column().map_or_else(|| format!("({})", tree.released_sql()), escape::name)
    };
    format!("{} ({})", partitioning.sql, keys.iter().map(part).collect::<Vec<_>>().join(", "))
}

fn entry(declaration: &Declaration, partitioning: &Partitioning) -> Entry {
    let fields: Vec<&str> =
        partitioning.reads.iter().map(|it| declaration.fields[*it].name).collect();
    let labels: Vec<String> =
        partitioning.reads.iter().map(|it| phrasing::label(&declaration.fields[*it])).collect();
    let noun = declaration.noun;
    let row = match labels.is_empty() {
        true => format!("this {noun}"),
        false => format!("{} with this {}", with_article(noun), listed(&labels, "and")),
    };
    Entry {
        schema: declaration.schema,
        table: declaration.table,
        subject: Subject::Partition,
        sqlstate: SqlState::CHECK,
        message: sentence(&format!("{row} cannot be stored")),
        code: Some("no_partition"),
        gist: Gist::of_fields("no_partition", fields.clone()),
        fields,
    }
}

struct Reader<'r> {
    /// None if the key is SQL that is not understood here.
    parts: Vec<Part>,
    flaws: &'r mut Vec<String>,
    ranges: Vec<(Vec<Point>, Vec<Point>, &'static str)>,
    values: Vec<(Option<Vec<u8>>, &'static str)>,
    /// Whether `ranges` and `values` have every key that has a partition.
    is_known: bool,
}

impl Reader<'_> {
    fn bound(&mut self, partition: &Partition) -> PartitionBound {
        let name = partition.name;
        match partition.bound {
            Bound::Range(from, to) => {
                let [(from, start), (to, end)] =
                    [from, to].map(|bound| self.range_bound(name, bound));
                match start.zip(end) {
                    Some((start, end)) => self.ranges.push((start, end, name)),
                    None => self.is_known = false,
                }
                PartitionBound::Range { from, to }
            }
            Bound::List(values) => {
                PartitionBound::List(values.iter().map(|it| self.list_value(name, *it)).collect())
            }
            Bound::Hash { modulus, remainder } => {
                self.is_known = false;
                PartitionBound::Hash { modulus, remainder }
            }
            Bound::Default => {
                self.is_known = false;
                PartitionBound::Default
            }
        }
    }

    fn range_bound(
        &mut self,
        name: &str,
        bound: &[Constant],
    ) -> (Vec<RangeBound>, Option<Vec<Point>>) {
        let item = |(at, constant): (usize, &Constant)| match constant {
            Constant::Minvalue => (RangeBound::Minvalue, Some(Point::Below)),
            Constant::Maxvalue => (RangeBound::Maxvalue, Some(Point::Above)),
            _ => {
                let (value, point) = self.value(name, at, *constant);
                let is_ordered = self.parts.get(at).is_some_and(Part::has_known_order);
                (RangeBound::Value(value), point.filter(|_| is_ordered))
            }
        };
        let (items, points): (_, Vec<_>) = bound.iter().enumerate().map(item).unzip();
        (items, points.into_iter().collect())
    }

    fn list_value(&mut self, name: &'static str, constant: Constant) -> Expression {
        let (value, point) = self.value(name, 0, constant);
        match point {
            Some(Point::Signed(bytes) | Point::Bytes(bytes)) => {
                self.values.push((Some(bytes), name))
            }
            Some(_) => self.values.push((None, name)),
            None => self.is_known = false,
        }
        value
    }

    fn value(&mut self, name: &str, at: usize, constant: Constant) -> Value {
        let part = self.parts.get(at);
        match constant {
            Constant::Sql(sql) => (Expression::raw(escape::raw(sql)), None),
            Constant::Literal(text, reading) => {
                let read = part.map_or(Ok(None), |part| part.read(text, reading));
                let read = read.unwrap_or_else(|()| {
                    self.flaws.push(format!(
                        "partition `{name}`: {text:?} is not a value of its key's type"
                    ));
                    None
                });
                // The server reads a quoted literal as whatever type the key has.
                read.unwrap_or_else(|| (Expression::text(text), None))
            }
            Constant::Null | Constant::Minvalue | Constant::Maxvalue => {
                match part.and_then(|it| it.ty) {
                    Some(ty) => (Leaf::Null(ty).into(), Some(Point::Null)),
                    None => (Expression::raw("NULL"), None),
                }
            }
        }
    }

    fn coverage(mut self) -> Coverage {
        self.ranges.sort_by(|a, b| Point::compare(&a.0, &b.0));
        self.values.sort();
        self.values.dedup();
        let empty = self.ranges.iter().filter(|it| Point::compare(&it.0, &it.1).is_ge());
        self.flaws.extend(empty.map(|it| {
            format!(
                "partition `{}` holds no row; `to` is left out, so it must be above `from`",
                it.2
            )
        }));
        let ranges = self.ranges.array_windows();
        let ranges = ranges.filter(|[a, b]| Point::compare(&a.1, &b.0) == Ordering::Greater);
        let values = self.values.array_windows().filter(|[a, b]| a.0 == b.0);
        let overlaps = ranges.map(|[a, b]| (a.2, b.2)).chain(values.map(|[a, b]| (a.1, b.1)));
        self.flaws.extend(overlaps.map(|(a, b)| format!("partitions `{a}` and `{b}` overlap")));
        match (self.is_known && !self.parts.is_empty(), &self.ranges[..], &self.values[..]) {
            (true, [_, ..], _) => {
                Coverage::Ranges(self.ranges.into_iter().map(|it| (it.0, it.1)).collect())
            }
            (true, _, [_, ..]) => {
                Coverage::Values(self.values.into_iter().map(|it| it.0).collect())
            }
            _ => Coverage::Open,
        }
    }
}

fn keyed<K: Kind>(value: K::Value<'_>, point: fn(Vec<u8>) -> Point) -> Value {
    let mut bytes = Vec::new();
    K::key(&value, &mut bytes);
    (K::literal(&value), Some(point(bytes)))
}

impl Part {
    /// The order of text is the collation's.
    fn has_known_order(&self) -> bool {
        let collation = self.field.and_then(|field| field.facts.collated());
        let is_text = self.field.is_some_and(|field| field.facts.underlying.base == BaseType::TEXT);
        self.ty.is_some_and(|ty| ty.base != BaseType::TEXT && ty.base.qualified_name().is_none())
            || (is_text && matches!(collation, Some("C" | "POSIX")))
    }

    /// `None` leaves the text to the server.
    fn read(&self, text: &'static str, reading: Reading) -> Result<Option<Value>, ()> {
        let Some(ty) = self.ty.filter(|ty| !ty.array) else { return Ok(None) };
        let micros = match reading {
            Reading::Date(days) => Some(i64::from(days) * MICROS_PER_DAY),
            Reading::Timestamp(micros) => Some(micros),
            _ => None,
        };
        let signed = Point::Signed;
        Ok(Some(match (ty.base, reading, micros) {
            (BaseType::SMALLINT, Reading::Integer(n), _) => {
                keyed::<i16>(n.try_into().map_err(drop)?, signed)
            }
            (BaseType::INTEGER, Reading::Integer(n), _) => {
                keyed::<i32>(n.try_into().map_err(drop)?, signed)
            }
            (BaseType::BIGINT, Reading::Integer(n), _) => keyed::<i64>(n, signed),
            (base, ..) if base.is_integer() => return Err(()),
            (BaseType::BOOLEAN, Reading::Boolean(flag), _) => keyed::<bool>(flag, Point::Bytes),
            (BaseType::UUID, Reading::Uuid(bits), _) => keyed::<kind::Uuid>(bits, Point::Bytes),
            (BaseType::DATE, Reading::Date(days), _) => keyed::<kind::Date>(days, signed),
            (BaseType::TIME, Reading::Time(micros), _) => keyed::<kind::Time>(micros, signed),
            (BaseType::TIMESTAMP, _, Some(micros)) => keyed::<kind::Timestamp>(micros, signed),
            // Without an offset the server would go by the time zone of the session that migrates.
            (BaseType::TIMESTAMPTZ, Reading::TimestampTz(micros), _)
            | (BaseType::TIMESTAMPTZ, _, Some(micros)) => {
                keyed::<kind::TimestampTz>(micros, signed)
            }
            (base, Reading::Number | Reading::Boolean(_), _) if base.is_datetime() => {
                return Err(());
            }
            _ => return self.read_text(ty, text),
        }))
    }

    fn read_text(&self, ty: ColumnType, text: &'static str) -> Result<Option<Value>, ()> {
        let facts = self.field.map(|field| field.facts);
        let variants = facts.map_or(&[][..], |facts| {
            if facts.labels.is_empty() { facts.variants } else { facts.labels }
        });
        if !variants.is_empty() && !variants.contains(&text) {
            return Err(());
        }
        let base = facts.map_or(ty.base, |facts| facts.underlying.base);
        let is_enum = ty.base.qualified_name().is_some();
        // A column may cut or pad a text that ends in a space.
        let is_exact = (is_enum || matches!(base, BaseType::TEXT | BaseType::BPCHAR))
            && !text.ends_with(' ')
            && !facts.is_some_and(|facts| facts.may_be_nondeterministic());
        Ok(is_exact.then(|| keyed::<String>(text.into(), Point::Bytes)))
    }
}
