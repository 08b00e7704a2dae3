//! A row's entries in its table's indexes, in a form that other rows' can be compared with.

use std::ops::Range;

use crate::eval::kind::{Kind, NULL_FRAME, framed};
use crate::eval::op::Point;

/// Receives each index entry in parts.
pub trait Keys {
    const WANTED: bool;

    fn include<K: Kind>(&mut self, _value: &K::Value<'_>) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn part<K: Kind>(&mut self, _value: Option<&K::Value<'_>>) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn span(&mut self, _span: Range<Point>) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn finish(&mut self, _rule: usize, _can_conflict: bool) {}

    /// The bytes of the entry so far.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn size(&self) -> usize {
        0
    }
}

pub struct NoKeys;

impl Keys for NoKeys {
    const WANTED: bool = false;
}

pub struct IndexEntry<'k> {
    pub rule: usize,
    /// The same bytes exactly when all parts are equal.
    pub key: &'k [u8],
    /// Bytes in all, with the included columns.
    pub size: usize,
    /// Never empty.
    pub span: Option<Range<Point>>,
}

/// Hands on each entry that could conflict with another row's.
pub struct KeyWriter<F> {
    key: Vec<u8>,
    included: Vec<u8>,
    span: Option<Range<Point>>,
    receive: F,
}

impl<F: FnMut(IndexEntry<'_>)> KeyWriter<F> {
    pub fn new(receive: F) -> Self {
        Self { key: Vec::new(), included: Vec::new(), span: None, receive }
    }
}

impl<F: FnMut(IndexEntry<'_>)> Keys for KeyWriter<F> {
    const WANTED: bool = true;

    fn size(&self) -> usize {
        self.key.len() + self.included.len()
    }

    fn include<K: Kind>(&mut self, value: &K::Value<'_>) {
        K::send(value, &mut self.included);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn part<K: Kind>(&mut self, value: Option<&K::Value<'_>>) {
        match value {
            Some(value) => framed(&mut self.key, |out| K::key(value, out)),
            None => self.key.extend_from_slice(&NULL_FRAME),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn span(&mut self, span: Range<Point>) {
        self.span = Some(span);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn finish(&mut self, rule: usize, can_conflict: bool) {
        let span = self.span.take();
        // An empty range overlaps nothing.
        if can_conflict && !span.as_ref().is_some_and(Range::is_empty) {
            (self.receive)(IndexEntry {
                rule,
                key: &self.key,
                size: self.key.len() + self.included.len(),
                span,
            });
        }
        self.key.clear();
        self.included.clear();
    }
}
