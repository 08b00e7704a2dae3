//! `schema.json`: the models as the last generated migration left them.

use std::collections::HashSet;
use std::io;
use std::path::Path;

use constraints_core::catalog::{Catalog, Extension, NamedType, RawObject, Table, View};
use serde::{Deserialize, Serialize};
use serde_json::ser::Formatter;

use super::Error;
use crate::migrate::folder;

pub const FILE: &str = "schema.json";
const FORMAT: u64 = 2;

#[derive(Default)]
pub struct Snapshot {
    /// The generated files that lead to it. Two branches both add to the end of this list, so their
    /// snapshots never merge unnoticed.
    pub migrations: Vec<String>,
    pub catalog: Catalog,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    format: u64,
    migrations: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    extensions: Vec<Extension>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    types: Vec<NamedType>,
    tables: Vec<Table>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    views: Vec<View>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    objects: Vec<RawObject>,
}

/// What every format has.
#[derive(Deserialize)]
struct Versioned {
    format: u64,
}

impl Snapshot {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = folder::text(path)?;
        let damaged = |problem: &dyn std::fmt::Display| {
            Error::folder(
                path,
                format!("it is not a snapshot: {problem}. Restore it from version control"),
            )
        };
        let Versioned { format } = serde_json::from_str(&text).map_err(|error| damaged(&error))?;
        if format > FORMAT {
            let problem = format!(
                "it has format {format}, from a newer release of `constraints`; this one reads formats up to {FORMAT}. Upgrade it"
            );
            return Err(Error::folder(path, problem));
        }
        let Stored { migrations, extensions, types, tables, views, objects, .. } =
            serde_json::from_str(&text).map_err(|error| damaged(&error))?;
        let mut names = HashSet::new();
        let ty = types.iter().find(|it| !names.insert(&it.name)).map(|it| it.name.to_string());
        match repeated(&tables).or(ty) {
            Some(name) => Err(damaged(&format!("it has `{name}` twice, as a merge can leave it"))),
            None => Ok(Self {
                migrations,
                catalog: Catalog { extensions, types, tables, views, objects },
            }),
        }
    }

    pub fn text(self) -> String {
        let Catalog { extensions, types, tables, views, objects } = self.catalog;
        let stored = Stored {
            format: FORMAT,
            migrations: self.migrations,
            extensions,
            types,
            tables,
            views,
            objects,
        };
        let mut bytes = Vec::new();
        let mut serializer = serde_json::Serializer::with_formatter(&mut bytes, Layout::default());
        stored.serialize(&mut serializer).expect("plain data can be written to memory");
        String::from_utf8_lossy(&bytes).into_owned() + "\n"
    }
}

fn repeated(tables: &[Table]) -> Option<String> {
    let mut names = HashSet::new();
    tables.iter().find_map(|table| {
        let (mut columns, mut rules) = (HashSet::new(), HashSet::new());
        let column = table.columns.iter().map(|it| &it.name).find(|name| !columns.insert(*name));
        let rule = table.constraints.iter().map(|it| &it.name).find(|name| !rules.insert(*name));
        let mut indexes = HashSet::new();
        let rule = rule.or_else(|| {
            table.indexes.iter().map(|it| &it.name).find(|name| !indexes.insert(*name))
        });
        let mut own = [&table.name].into_iter().chain(table.partitions.iter().map(|it| &it.name));
        let own = own.find(|name| !names.insert(*name)).map(ToString::to_string);
        own.or_else(|| Some(format!("{}.{}", table.name, column.or(rule)?)))
    })
}

/// Gives each column and each constraint one line, so that a diff shows one line for each change.
#[derive(Default)]
struct Layout {
    depth: usize,
    is_empty: bool,
}

impl Layout {
    /// The snapshot, its tables, a table, and its columns.
    const SPREAD: usize = 4;

    fn gap<W: ?Sized + io::Write>(
        &self,
        writer: &mut W,
        indent: usize,
        inline: &str,
    ) -> io::Result<()> {
        match self.depth <= Self::SPREAD {
            true => write!(writer, "\n{}", "  ".repeat(indent)),
            false => writer.write_all(inline.as_bytes()),
        }
    }

    fn open<W: ?Sized + io::Write>(&mut self, writer: &mut W, bracket: &[u8]) -> io::Result<()> {
        (self.depth, self.is_empty) = (self.depth + 1, true);
        writer.write_all(bracket)
    }

    fn item<W: ?Sized + io::Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.is_empty = false;
        writer.write_all(if first { b"" } else { b"," })?;
        self.gap(writer, self.depth, if first { "" } else { " " })
    }

    fn close<W: ?Sized + io::Write>(&mut self, writer: &mut W, bracket: &[u8]) -> io::Result<()> {
        if !std::mem::take(&mut self.is_empty) {
            self.gap(writer, self.depth - 1, "")?;
        }
        self.depth -= 1;
        writer.write_all(bracket)
    }
}

impl Formatter for Layout {
    fn begin_array<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open(writer, b"[")
    }

    fn begin_array_value<W: ?Sized + io::Write>(
        &mut self,
        writer: &mut W,
        first: bool,
    ) -> io::Result<()> {
        self.item(writer, first)
    }

    fn end_array<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.close(writer, b"]")
    }

    fn begin_object<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open(writer, b"{")
    }

    fn begin_object_key<W: ?Sized + io::Write>(
        &mut self,
        writer: &mut W,
        first: bool,
    ) -> io::Result<()> {
        self.item(writer, first)
    }

    fn begin_object_value<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
        writer.write_all(b": ")
    }

    fn end_object<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.close(writer, b"}")
    }
}
