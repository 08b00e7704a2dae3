//! Finds the rows of a batch that might conflict with another, from hashes alone.
//!
//! A hash set of a million keys misses the cache on every row. Here hashes are dealt into buckets as
//! they come, and each bucket is then searched while it fits the cache.

use std::hash::BuildHasher;

use foldhash::{HashMap, quality::RandomState};

use super::keys::IndexEntry;
use crate::eval::op::Point;

const ROWS_PER_BUCKET: usize = 4096;
const MOST_BUCKETS: usize = 1024;

struct Spanned {
    hash: u64,
    start: Point,
    end: Point,
    row: usize,
}

pub struct Prefilter {
    rows: usize,
    hasher: RandomState,
    /// For each rule, buckets of hashes whose low bits are replaced by the row's index.
    keys: Vec<Vec<Vec<u64>>>,
    /// For each rule, buckets of spans.
    spans: Vec<Vec<Vec<Spanned>>>,
}

impl Prefilter {
    pub fn new(rules: usize, rows: usize) -> Self {
        let (keys, spans) = (0..rules).map(|_| (Vec::new(), Vec::new())).unzip();
        Self { rows, hasher: RandomState::default(), keys, spans }
    }

    #[inline]
    fn row_mask(&self) -> u64 {
        (self.rows as u64).next_power_of_two() - 1
    }

    #[inline]
    pub fn add(&mut self, row: usize, entry: IndexEntry<'_>) {
        let (hash, mask) = (self.hasher.hash_one(entry.key), self.row_mask());
        match entry.span {
            None => {
                bucket(&mut self.keys[entry.rule], self.rows, hash).push(hash & !mask | row as u64)
            }
            Some(span) => {
                bucket(&mut self.spans[entry.rule], self.rows, hash).push(Spanned {
                    hash,
                    start: span.start,
                    end: span.end,
                    row,
                });
            }
        }
    }

    /// In order, every row that conflicts with another, and now and then one that does not.
    pub fn suspects(self) -> Vec<usize> {
        let mask = self.row_mask();
        let mut suspected = vec![false; self.rows];
        let mut first_with: HashMap<u64, usize> = HashMap::default();
        for bucket in self.keys.iter().flatten() {
            first_with.clear();
            for packed in bucket {
                let row = (packed & mask) as usize;
                if let Some(other) = first_with.insert(packed & !mask, row) {
                    [suspected[row], suspected[other]] = [true; 2];
                }
            }
        }
        for mut bucket in self.spans.into_iter().flatten() {
            bucket.sort_unstable_by(|a, b| a.hash.cmp(&b.hash).then_with(|| a.start.cmp(&b.start)));
            // A span that overlaps any earlier one overlaps the one that reaches furthest.
            let mut furthest: Option<&Spanned> = None;
            for span in &bucket {
                let earlier = furthest
                    .filter(|earlier| earlier.hash == span.hash && earlier.end > span.start);
                if let Some(earlier) = earlier {
                    [suspected[span.row], suspected[earlier.row]] = [true; 2];
                }
                furthest = earlier.filter(|earlier| earlier.end >= span.end).or(Some(span));
            }
        }
        (0..self.rows).filter(|row| suspected[*row]).collect()
    }
}

#[inline]
fn bucket<T>(buckets: &mut Vec<Vec<T>>, rows: usize, hash: u64) -> &mut Vec<T> {
    if buckets.is_empty() {
        *buckets = new_buckets(rows);
    }
    // The low bits have no other use: they make way for the row's index.
    let index = hash as usize & (buckets.len() - 1);
    &mut buckets[index]
}

#[cold]
fn new_buckets<T>(rows: usize) -> Vec<Vec<T>> {
    let count = (rows / ROWS_PER_BUCKET).next_power_of_two().min(MOST_BUCKETS);
    (0..count).map(|_| Vec::with_capacity(rows / count + rows / count / 8)).collect()
}
