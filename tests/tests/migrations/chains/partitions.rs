//! The partitions of a design's table, which is partitioned by its first field.

use constraints_core::catalog::{Partition, PartitionBound, QualifiedName};
use constraints_core::sql::Expression;
use fastrand::Rng;

use super::design::{Id, Model};

#[derive(Clone, Debug)]
pub struct Part {
    id: Id,
    /// Its name is its table's id and this.
    number: u8,
    is_aside: bool,
    /// None make it the default partition. The first two partitions hold the stored rows, and stay.
    values: Vec<u8>,
}

pub fn first() -> Vec<Part> {
    let part = |id: u8, values| Part { id: id.into(), number: id, is_aside: false, values };
    vec![part(0, vec![1, 2]), part(1, Vec::new())]
}

pub fn of(model: &Model, old: Option<&Model>) -> Vec<Partition> {
    let name = |part: &Part| format!("p{}_{}", model.id, part.number);
    let one = |part: &Part| {
        let former = old.and_then(|old| {
            old.parts.iter().find(|it| it.id == part.id && it.number != part.number)
        });
        let values = part.values.iter().map(|it| Expression::text(&it.to_string()));
        Partition {
            name: QualifiedName {
                schema: part.is_aside.then(|| "side".to_owned()),
                name: name(part),
            },
            renamed_from: former.map(name),
            bound: if part.values.is_empty() {
                PartitionBound::Default
            } else {
                PartitionBound::List(values.collect())
            },
        }
    };
    let mut all: Vec<_> = model.parts.iter().map(one).collect();
    all.sort();
    all
}

pub fn edit(rng: &mut Rng, parts: &mut Vec<Part>, before: &[Part]) -> Option<()> {
    let (at, number, value) = (rng.choice(0..parts.len())?, rng.u8(..), rng.u8(4..8));
    let is_taken = parts.iter().chain(before).any(|it| it.number == number);
    (!is_taken && parts.iter().all(|it| !it.values.contains(&value))).then_some(())?;
    match rng.u8(..7) {
        0 | 1 => {
            parts.push(Part { id: rng.u32(2..), number, is_aside: false, values: vec![value] })
        }
        2 if at > 1 => _ = parts.remove(at),
        3 => parts[at].number = number,
        4 => parts[at].is_aside ^= true,
        5 if at != 1 => parts[at].values.push(value),
        6 if parts[at].values.len() > 2 => _ = parts[at].values.pop(),
        _ => return None,
    }
    Some(())
}
