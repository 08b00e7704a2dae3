//! What an audit in a migration file is about, which finds its message in today's models.

use std::fmt;

use super::QualifiedName;
use crate::sql::escape;
use crate::sql::statement::Reader;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Audited {
    pub demand: Demand,
    pub table: QualifiedName,
    /// Of a constraint or of a column, by the demand.
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Demand {
    Rule,
    /// That the span of an exclusion does not end before it starts.
    Span,
    Required,
    Limit,
}

impl Demand {
    const ALL: [Self; 4] = [Self::Rule, Self::Span, Self::Required, Self::Limit];

    /// Users' files hold these words.
    fn word(self) -> &'static str {
        match self {
            Self::Rule => "rule",
            Self::Span => "span",
            Self::Required => "required",
            Self::Limit => "limit",
        }
    }
}

impl Audited {
    /// Reads what `Display` writes. The quotes are optional, as in SQL.
    pub fn parse(text: &str) -> Option<Self> {
        let mut reader = Reader::new(text);
        let demand = Demand::ALL.into_iter().find(|demand| reader.eat(demand.word()))?;
        let name = reader.name()?;
        reader.eat("of").then_some(())?;
        Some(Self { demand, name, table: reader.qualified_name()? })
    }

    /// Follows a statement that renames it or its table.
    pub fn follow(&mut self, statement: &str) {
        let (mut reader, is_rule) =
            (Reader::new(statement), matches!(self.demand, Demand::Rule | Demand::Span));
        let renamed = if reader.eat("ALTER INDEX") {
            is_rule
                && reader.qualified_name() == Some(self.table.sibling(&self.name))
                && reader.eat("RENAME TO")
        } else if reader.altered_table().as_ref() != Some(&self.table) {
            false
        } else if reader.eat("RENAME TO") {
            self.table.name = reader.name().unwrap_or_default();
            false
        } else if reader.eat("SET SCHEMA") {
            self.table.schema = reader.name().filter(|schema| schema != "public");
            false
        } else {
            reader.eat(if is_rule { "RENAME CONSTRAINT" } else { "RENAME COLUMN" })
                && reader.name().as_ref() == Some(&self.name)
                && reader.eat("TO")
        };
        if renamed {
            self.name = reader.name().unwrap_or_default();
        }
    }
}

impl fmt::Display for Audited {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} of {}", self.demand.word(), escape::name(&self.name), self.table.sql())
    }
}
