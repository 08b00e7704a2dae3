//! The statements that change a table's columns.

use super::{Reversible, Script, Writer, conversion, ddl, dependents, expression};
use crate::catalog::Column;
use crate::diff::{Conversion, Direction, Form, TableId, same_type};
use crate::sql::{Expression, escape, naming};

fn retype_clause(column: &str, conversion: Conversion<'_>) -> String {
    let name = escape::name(column);
    let using = conversion::using(conversion, &name).map(|sql| format!(" USING {sql}"));
    let (ty, collation) = (conversion.target.ty.sql(), ddl::collate(conversion.target.collation));
    format!("ALTER COLUMN {name} TYPE {ty}{collation}{}", using.unwrap_or_default())
}

impl Writer<'_, '_> {
    pub fn alter_column(&self, table: TableId, column: &str, action: &str) -> String {
        self.alter(table, &format!("ALTER COLUMN {} {action}", escape::name(column)))
    }

    pub fn add_column(&self, table: TableId, column: &Column) -> Reversible {
        let (name, table_name) = (escape::name(&column.name), self.name(table));
        let comes_back = self.plan.tables[table].origin(&column.name).is_some();
        let drop = vec![
            dependents::of_column(table_name, &column.name, comes_back),
            self.alter(table, &format!("DROP COLUMN {name}")),
        ];
        let types = &self.plan.tables.types;
        let has_default = types.old.default(column.ty).or(types.new.default(column.ty)).is_some();
        let note = (!column.nullable && column.fill.is_none() && !has_default).then(|| {
            let table = table_name.sql();
            format!("This fails if {table} has rows, which have no {name}. To revert, give it values here.")
        });
        let add = self.alter(table, &format!("ADD COLUMN {}", ddl::column(table_name, column)));
        let mut up =
            Vec::from_iter(ddl::create_sequence(table_name, column, self.is_unlogged(table)));
        up.extend([add].into_iter().chain(ddl::own_sequence(table_name, column)));
        // The comment of one that comes back is a change of its own.
        let comment = column.comment.as_deref().filter(|_| !comes_back);
        up.extend(comment.map(|text| ddl::column_comment(table_name, &column.name, Some(text))));
        Reversible::new(up, drop).noting(note)
    }

    /// Drops the column and adds it again, as the only way to make it a generated one.
    fn regenerate(&self, table: TableId, column: &Column) -> Vec<String> {
        let Reversible { up, down } = self.add_column(table, column);
        [down.statements, up.statements].concat()
    }

    pub fn stop_generating(&self, table: TableId, column: &Column) -> Reversible {
        let stop = self.alter_column(table, &column.name, "DROP EXPRESSION");
        Reversible::new(vec![stop], self.regenerate(table, column))
    }

    /// Going back keeps the computed values, in a column like the old one.
    pub fn start_generating(&self, table: TableId, old: &Column, new: &Column) -> Reversible {
        let mut back = vec![self.alter_column(table, &new.name, "DROP EXPRESSION")];
        if !same_type(old, new) {
            back.extend(self.retype(
                table,
                &[(&new.name, self.plan.tables.types.conversion(old, new).reversed())],
            ));
            back.push(self.analyze(table));
        }
        if old.nullable != new.nullable {
            let action = if old.nullable { "DROP NOT NULL" } else { "SET NOT NULL" };
            back.push(self.alter_column(table, &new.name, action));
        }
        Reversible::new(self.regenerate(table, new), back)
    }

    fn retype(&self, table: TableId, conversions: &[(&str, Conversion<'_>)]) -> Vec<String> {
        let clauses: Vec<_> =
            conversions.iter().map(|(name, how)| retype_clause(name, *how)).collect();
        let alter =
            format!("ALTER TABLE {}\n    {}", self.name(table).sql(), clauses.join(",\n    "));
        match conversions.iter().any(|it| conversion::reads_time_zone(it.1)) {
            true => vec![
                "SET LOCAL TimeZone = 'UTC'".to_owned(),
                alter,
                "SET LOCAL TimeZone = DEFAULT".to_owned(),
            ],
            false => vec![alter],
        }
    }

    pub fn convert_columns(&self, table: TableId) -> Reversible {
        let pair = &self.plan.tables[table];
        let script = |direction, turn: for<'t> fn(Conversion<'t>) -> Conversion<'t>| {
            let conversions: Vec<_> =
                pair.conversions().map(|(it, how)| (&*it.name, turn(how))).collect();
            let note = (!pair.rewrites(direction)).then(|| {
                format!(
                    "{} is not rewritten: only the limit of {} grows. But a CHECK, or a partial or expression \
                     index, that was put on it by hand reads every row under the lock.",
                    self.name(table).sql(),
                    escape::names(conversions.iter().map(|it| it.0)),
                )
            });
            let statements = self.retype(table, &conversions);
            Script { statements, notes: note.into_iter().collect(), ..Script::default() }
        };
        let mut down = script(Direction::Down, |it| it.reversed());
        down.statements.push(self.analyze(table));
        Reversible { up: script(Direction::Up, |it| it), down }
    }

    pub fn set_default(&self, table: TableId, column: &str, value: &Expression) -> Reversible {
        Reversible::one(
            self.alter_column(table, column, &format!("SET DEFAULT {}", expression::sql(value))),
            self.alter_column(table, column, "DROP DEFAULT"),
        )
    }

    pub fn null_check_name(&self, table: TableId, column: &str) -> String {
        naming::required(&self.name(table).name, column)
    }

    pub fn add_null_check(&self, table: TableId, column: &str) -> Reversible {
        let (name, column) =
            (escape::name(&self.null_check_name(table, column)), escape::name(column));
        Reversible::one(
            self.alter(
                table,
                &format!("ADD CONSTRAINT {name} CHECK ({column} IS NOT NULL) NOT VALID"),
            ),
            self.alter(table, &format!("DROP CONSTRAINT {name}")),
        )
    }

    /// `SET NOT NULL` reads no row if a valid CHECK proves it.
    pub fn set_not_null(&self, table: TableId, column: &str, form: &Form) -> Reversible {
        let set = Reversible::one(
            self.alter_column(table, column, "SET NOT NULL"),
            self.alter_column(table, column, "DROP NOT NULL"),
        );
        if *form == Form::Plain {
            return set;
        }
        // The CHECK is valid already, unless this file was reverted, which puts it back as NOT VALID.
        Reversible::only_up(self.validate(table, &self.null_check_name(table, column)))
            .then(set)
            .then(self.add_null_check(table, column).reversed())
    }
}
