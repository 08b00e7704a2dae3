//! A table's partitions as declared, and whether a row has one.

use std::cell::Cell;
use std::cmp::Ordering;

use crate::eval::kind::{Kind, NULL_FRAME, framed};
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Mode, Run, Term};
use crate::model::wire::frames;
use crate::sql::ColumnType;

pub struct Partitioning {
    /// `RANGE`, `LIST` or `HASH`, before the keys that the walk shows. Or all that follows
    /// `PARTITION BY`, if the user wrote it as SQL.
    pub sql: &'static str,
    pub is_whole: bool,
    /// The fields that the key reads, as far as they are known.
    pub reads: &'static [usize],
    pub partitions: &'static [Partition],
}

pub struct Partition {
    /// `None` is the table's.
    pub schema: Option<&'static str>,
    pub name: &'static str,
    pub renamed_from: Option<&'static str>,
    pub bound: Bound,
}

pub enum Bound {
    Range(&'static [Constant], &'static [Constant]),
    List(&'static [Constant]),
    Hash { modulus: u32, remainder: u32 },
    Default,
}

#[derive(Clone, Copy)]
pub enum Constant {
    Minvalue,
    Maxvalue,
    Null,
    Sql(&'static str),
    /// Its text, and what else that can be read as. The key's type decides.
    Literal(&'static str, Reading),
}

/// Times are counted as their kinds count them.
#[derive(Clone, Copy)]
pub enum Reading {
    Text,
    Boolean(bool),
    Integer(i64),
    /// Any other number.
    Number,
    Date(i32),
    Time(i64),
    Timestamp(i64),
    TimestampTz(i64),
    Uuid(u128),
}

/// Receives the parts of a row's partition key.
pub struct KeyParts<M: Mode> {
    /// Each value in the binary format, in a frame.
    bytes: Vec<u8>,
    trouble: Option<Absent>,
    pub(crate) trees: Vec<(M::Tree, ColumnType)>,
}

impl<M: Mode> KeyParts<M> {
    pub(crate) fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, trouble: None, trees: Vec::new() }
    }

    #[inline]
    pub fn push<K: Kind>(&mut self, part: &Term<'_, M, K>) {
        match &part.value {
            _ if M::BUILDS => self.trees.push((part.tree.clone(), K::TYPE)),
            Ok(value) => framed(&mut self.bytes, |out| K::key(value, out)),
            Err(Absent::Null) => self.bytes.extend_from_slice(&NULL_FRAME),
            Err(absent) => {
                self.trouble = self.trouble.filter(|it| it.may_raise()).or(Some(*absent))
            }
        }
    }
}

/// A bound's value as [`Kind::key`] writes it.
#[derive(Clone, PartialEq, Eq)]
pub enum Point {
    Below,
    Null,
    /// Big-endian, with a sign.
    Signed(Vec<u8>),
    /// In the order of its bytes.
    Bytes(Vec<u8>),
    Above,
}

impl Point {
    fn bytes(&self) -> Option<&[u8]> {
        if let Self::Signed(bytes) | Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    fn against(&self, value: &[u8]) -> Ordering {
        match self {
            Self::Below => Ordering::Less,
            Self::Signed(own) => {
                let sign = |bytes: &[u8]| bytes.first().map(|byte| byte.cast_signed());
                (sign(own), &**own).cmp(&(sign(value), value))
            }
            Self::Bytes(own) => (**own).cmp(value),
            Self::Null | Self::Above => Ordering::Greater,
        }
    }

    /// The order of two bounds of a range.
    pub fn compare(left: &[Self], right: &[Self]) -> Ordering {
        let part = |(left, right): (&Self, &Self)| match right.bytes() {
            _ if left == right => Ordering::Equal,
            Some(bytes) => left.against(bytes),
            None if *right == Self::Below => Ordering::Greater,
            None => Ordering::Less,
        };
        left.iter().zip(right).map(part).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

/// The keys that have a partition.
pub enum Coverage {
    /// All do, or only the server can tell.
    Open,
    /// From and to. They are in order and do not overlap.
    Ranges(Vec<(Vec<Point>, Vec<Point>)>),
    /// In order. `None` is NULL.
    Values(Vec<Option<Vec<u8>>>),
}

impl Coverage {
    /// Whether the key that `write` gives has a partition.
    pub(crate) fn includes(&self, write: impl FnOnce(&mut KeyParts<Run>)) -> Outcome<bool> {
        // Kept between rows, so that a valid one costs no allocation.
        thread_local!(static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
        let mut key = KeyParts::new(BUFFER.try_with(Cell::take).unwrap_or_default());
        write(&mut key);
        let verdict = key.trouble.map_or_else(|| Ok(self.includes_frames(&key.bytes)), Err);
        key.bytes.clear();
        _ = BUFFER.try_with(|buffer| buffer.set(key.bytes));
        verdict
    }

    fn includes_frames(&self, key: &[u8]) -> bool {
        match self {
            Self::Open => true,
            Self::Values(values) => {
                let value = frames(key).next().flatten();
                values.binary_search_by(|it| it.as_deref().cmp(&value)).is_ok()
            }
            // No range holds a key with NULL in it.
            Self::Ranges(_) if frames(key).any(|part| part.is_none()) => false,
            Self::Ranges(ranges) => {
                let is_above = |bound: &[Point]| {
                    let orders = bound.iter().zip(frames(key).flatten());
                    let mut orders = orders.map(|(point, value)| point.against(value));
                    orders.find(|order| order.is_ne()) == Some(Ordering::Greater)
                };
                let started = ranges.partition_point(|(from, _)| !is_above(from));
                ranges[..started].last().is_some_and(|(_, to)| is_above(to))
            }
        }
    }
}
