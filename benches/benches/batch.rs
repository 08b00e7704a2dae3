//! `validate_batch` beside hash sets and B-trees written by hand, on rows in random order.

use std::collections::{BTreeMap, HashMap, HashSet};

use constraints::Model;
use divan::{Bencher, black_box};

const SIZES: [usize; 2] = [100_000, 1_000_000];

fn main() {
    divan::main();
}

fn measure<M>(
    bencher: Bencher,
    count: usize,
    row: impl Fn(i64) -> M,
    all_pass: impl Fn(&[M]) -> bool,
) {
    let mut numbers: Vec<i64> = (0..count as i64).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut numbers);
    let rows: Vec<M> = numbers.into_iter().map(row).collect();
    bencher.counter(count).bench_local(|| assert!(all_pass(black_box(&rows))));
}

#[divan::bench_group(sample_count = 15)]
mod two_unique_rules {
    use super::*;

    #[derive(Model)]
    #[constraint(unique(email), unique(team, number))]
    struct Player {
        email: String,
        team: i64,
        number: i32,
    }

    fn row(n: i64) -> Player {
        Player { email: format!("player{n}@example.org"), team: n / 20, number: (n % 20) as i32 }
    }

    #[divan::bench(args = SIZES)]
    fn this_crate(bencher: Bencher, count: usize) {
        measure(bencher, count, row, |rows| Player::validate_batch(rows).is_ok());
    }

    #[divan::bench(args = SIZES)]
    fn written_by_hand(bencher: Bencher, count: usize) {
        measure(bencher, count, row, |rows| {
            let (mut emails, mut numbers) =
                (HashSet::with_capacity(count), HashSet::with_capacity(count));
            rows.iter().all(|row| {
                emails.insert(row.email.as_str()) && numbers.insert((row.team, row.number))
            })
        });
    }
}

#[derive(Model)]
#[constraint(exclude(room, overlaps(start..end)))]
struct Booking {
    room: i64,
    start: i64,
    end: i64,
}

macro_rules! exclusion {
    ($group:ident, $rows_to_a_room:expr) => {
        #[divan::bench_group(sample_count = 15)]
        mod $group {
            use super::*;

            fn row(n: i64) -> Booking {
                Booking { room: n / $rows_to_a_room, start: n * 10, end: n * 10 + 10 }
            }

            #[divan::bench(args = SIZES)]
            fn this_crate(bencher: Bencher, count: usize) {
                measure(bencher, count, row, |rows| Booking::validate_batch(rows).is_ok());
            }

            #[divan::bench(args = SIZES)]
            fn written_by_hand(bencher: Bencher, count: usize) {
                measure(bencher, count, row, no_overlaps);
            }
        }
    };
}

exclusion!(exclusion_over_many_keys, 100);
exclusion!(exclusion_under_one_key, i64::MAX);

fn no_overlaps(rows: &[Booking]) -> bool {
    let mut rooms: HashMap<i64, BTreeMap<i64, i64>> = HashMap::new();
    rows.iter().all(|row| {
        let taken = rooms.entry(row.room).or_default();
        taken.range(..row.end).next_back().is_none_or(|(_, end)| *end <= row.start)
            && taken.insert(row.start, row.end).is_none()
    })
}
