//! Optimistic locking: a whole row is written, if nobody else has written it since it was read.

use constraints_core::Versioned;
use constraints_core::model::validate;

use super::update::Statement;
use crate::pg::executor::Link;
use crate::pg::table::Table;
use crate::pg::value::{self, Param};
use crate::pg::{Error, ErrorKind};

pub fn update<'a, M: Versioned>(
    link: Link<'a>,
    row: &M,
) -> impl Future<Output = Result<M, Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let statement = key(table, row).and_then(|key| {
        super::without_version(table, validate::stored_row(row))?;
        let mut statement = Statement::new(table, key);
        statement.always_writes = true;
        for (field, value) in table.values(row, |field| !table.key.contains(&field)) {
            match table.version == Some(field) {
                true => statement.require(field, value),
                false => statement.set(field, value),
            }
        }
        Ok(statement)
    });
    async move { value::read(&statement?.run(link).await?) }
}

pub fn delete<'a, M: Versioned>(
    link: Link<'a>,
    row: &M,
) -> impl Future<Output = Result<(), Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let (key, version) = (key(table, row), table.values(row, |it| table.version == Some(it)).pop());
    async move { super::delete(link, table, key?, version).await }
}

fn key<M: Versioned>(table: &Table, row: &M) -> Result<Vec<Param>, Error> {
    let part = |field: &usize| {
        let (_, value) = table.values(row, |other| other == *field).pop().ok_or_else(|| {
            let text = "a generated primary key is not read from a row; \
                        use `update(key).only_if_version(..)`";
            Error::new(ErrorKind::Usage, text)
        })?;
        Ok(value)
    };
    table.key.iter().map(part).collect()
}
