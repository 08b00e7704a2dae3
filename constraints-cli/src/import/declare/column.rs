//! A table's columns, as fields.

use std::collections::HashMap;

use constraints_core::catalog::{Column, Fill};
use constraints_core::sql::naming;

use super::Outline;
use super::expression::Role;
use super::table::{self, Draft};
use crate::import::database::{self, Identity, Need, Object, Oid};
use crate::import::field::Field;
use crate::import::source::Meta;

/// The sequences that `serial` declares: each counts plainly, belongs to a column, and fills only that.
pub fn serials(outline: &Outline<'_>) -> HashMap<(Oid, i16), Oid> {
    let mut users: HashMap<Oid, usize> = HashMap::new();
    for (user, needs) in &outline.database.needs {
        let is_partition = matches!(user, Object::Relation(oid) if outline.database.relations.get(oid).is_some_and(|it| it.partition_of.is_some()));
        for need in needs.iter().filter(|_| !is_partition) {
            if let Need::Object(Object::Relation(oid)) = need {
                *users.entry(*oid).or_default() += 1;
            }
        }
    }
    let serial = |sequence: &database::Sequence| {
        let (table, number) =
            sequence.owner.filter(|_| sequence.is_plain && users.get(&sequence.oid) == Some(&1))?;
        let model = outline.model(table)?;
        let at = model.table.position(number)?;
        let (column, ty) = (&model.table.columns[at], &model.fields[at].ty);
        let drawing =
            model.table.columns.iter().filter(|it| {
                it.default.as_ref().is_some_and(|it| it.contains(&sequence.next_value))
            });
        let is_serial = column.default.as_ref() == Some(&sequence.next_value)
            && drawing.count() == 1
            && column.required;
        (is_serial && ty.kind.is_integer() && !ty.facts.is_domain)
            .then_some(((table, number), sequence.oid))
    };
    outline.database.sequences.values().filter_map(serial).collect()
}

impl Draft<'_> {
    pub fn columns(&mut self) {
        for (at, (live, field)) in
            self.model.table.columns.iter().zip(&self.model.fields).enumerate()
        {
            let (fill_option, fill) = self.fill(live, field).unzip();
            let (comment_option, comment) = table::comment(live.comment.as_deref()).unzip();
            let name = (field.name.trim_start_matches("r#") != live.name)
                .then(|| Meta::text("name", &live.name));
            let options = name
                .into_iter()
                .chain(field.ty.options.iter().cloned())
                .chain(fill_option)
                .chain(comment_option);
            self.fields[at].options.extend(options);
            self.table.columns.push(Column {
                collation: field.ty.facts.collation.map(str::to_owned),
                nullable: !live.required,
                fill,
                comment,
                ..Column::new(&live.name, field.ty.facts.ty)
            });
        }
    }

    fn fill(&mut self, live: &database::Column, field: &Field) -> Option<(Meta, Fill)> {
        if let Some(sequence) = self.outline.serials.get(&(live.table, live.number)) {
            let sequence = self.outline.database.sequences[sequence].name.name.clone();
            let is_default = sequence == naming::sequence(&self.table.name.name, &live.name);
            return Some((
                if is_default { Meta::code("serial") } else { Meta::text("serial", &sequence) },
                Fill::Serial { sequence },
            ));
        }
        if live.is_virtual {
            self.declared.leave(
                "VIRTUAL of generated columns",
                format!("{} on {}", live.name, self.model.table.name),
            );
        }
        Some(match (live.identity, &live.generated, &live.default) {
            (Some(Identity::ByDefault), ..) => (Meta::code("identity"), Fill::Identity),
            (Some(Identity::Always), ..) => {
                (Meta::Value("identity", "always".to_owned()), Fill::IdentityAlways)
            }
            (_, Some(sql), _) => {
                let value = self.expressions.of(Role::Generated(&field.ty.kind), sql);
                (Meta::Value("generated", value.rust), Fill::Generated(value.tree))
            }
            (.., sql) => {
                let (value, is_constant) = self.expressions.default(sql.as_ref()?, &field.ty);
                (
                    Meta::Value(if is_constant { "default" } else { "server_default" }, value.rust),
                    Fill::Default(value.tree),
                )
            }
        })
    }
}
