//! Writing back a row that was read, without altering what the program did not touch.
//!
//! A Rust value may hold less than the stored one: a JSON number is rounded to a float, an array
//! loses its lower bound, and a conversion of the user's own may do anything.

use constraints_core::eval::sql_type::Holds;
use constraints_core::model::validate;
use constraints_core::report::violation::verdict;
use constraints_core::{Versioned, Violations};

use super::assignment::RowUpdate;
use crate::db::error::Error;
use crate::db::executor::ConnectionRef;
use crate::db::table::Table;
use crate::driver::{Param, Row};

pub fn update_versioned<'a, M: Versioned>(
    db: ConnectionRef<'a>,
    row: &M,
) -> impl Future<Output = Result<M, Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let update = table.key_from(row).and_then(|key| {
        without_version(table, validate::stored_row(row))?;
        let mut update = RowUpdate::new(table, key.clone());
        update.always_writes = true;
        for (field, value) in table.values(row, |it| !table.key.contains(&it) && !table.is_always_assigned(it)) {
            match table.version == Some(field) {
                true => update.require(field, value),
                false => update.set(field, value),
            }
        }
        Ok((key, update))
    });
    async move {
        let (key, mut update) = update?;
        if !update.given().any(|(field, _)| may_lose(table, field)) {
            return update.run_checked(db).await;
        }
        let answer = db.query_after(table.find(key, ""), |stored| {
            if let Some(stored) = stored.rows.first() {
                keep_untouched::<M>(&mut update, &**stored)?;
            }
            update.query()
        });
        let answer = answer.await?;
        table.read_written(db, &*update.finish(db, answer).await?)
    }
}

fn may_lose(table: &Table, field: usize) -> bool {
    let facts = table.fields[field].facts;
    facts.carrier.array || facts.holds == Holds::Unknown || facts.carrier.unlimited_sql() == "jsonb"
}

/// Leaves out the values that are just what reading the stored row gives.
fn keep_untouched<M: Versioned>(update: &mut RowUpdate, stored: &dyn Row) -> Result<(), Error> {
    let table = update.table;
    // A stored row that cannot be read is not the one that the program has.
    let Ok(old) = table.read::<M>(stored) else { return Ok(()) };
    for (field, before) in table.values(&old, |field| may_lose(table, field)) {
        let Some((_, after)) = update.given().find(|it| it.0 == field) else { continue };
        match after.bytes() == before.bytes() {
            true => update.unset(field),
            false => check_rounding(table, field, stored, after)?,
        }
    }
    Ok(())
}

/// Refuses a changed document that still has a number as it was rounded when it was read.
#[cfg(feature = "json")]
pub fn check_rounding(table: &Table, field: usize, stored: &dyn Row, new: &Param) -> Result<(), Error> {
    use constraints_core::eval::kind::json_text::rounds_a_number;
    use constraints_core::model::wire::frames;

    let text = |bytes: Option<&[u8]>| match new.ty.unlimited_sql().as_str() {
        "jsonb" => bytes.map(<[u8]>::to_vec),
        // The header of an array that has elements is five words long.
        "jsonb[]" => Some(frames(bytes?.get(20..)?).flatten().collect::<Vec<_>>().concat()),
        _ => None,
    };
    match (text(stored.value(field).and_then(|value| value.bytes)), text(new.bytes())) {
        (Some(stored), Some(new)) if rounds_a_number(&stored, &new) => {
            let text = format!(
                "column `{}` has a number with more digits than a `serde_json::Value` keeps, which writing \
                 the document back would round; change it with `update(key).set_sql(..)` and `jsonb_set`",
                table.fields[field].column,
            );
            Err(Error::new(crate::db::error::ErrorKind::Decode, text))
        }
        _ => Ok(()),
    }
}

#[cfg(not(feature = "json"))]
pub fn check_rounding(_: &Table, _: usize, _: &dyn Row, _: &Param) -> Result<(), Error> {
    Ok(())
}

/// The verdict on a whole row that is to be updated. The server raises the version, so the rules
/// that read it were shown a value that will not be stored, and are left to the server.
pub fn without_version(table: &Table, found: Result<(), Violations>) -> Result<(), Violations> {
    let (Err(violations), Some(version)) = (&found, table.version) else { return found };
    let kept = violations.iter().filter(|violation| {
        let rule = violation.constraint().and_then(|name| table.model.rule_named(name));
        rule.is_none_or(|rule| !rule.reads.contains(&version))
    });
    verdict(kept.cloned().collect())
}
