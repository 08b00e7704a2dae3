//! A table's foreign keys.

use std::collections::BTreeSet;

use constraints_core::catalog::{Action, Constraint, Definition, ForeignKey};

use super::table::{Draft, among};
use super::{Model, index};
use crate::import::database::{self, ConstraintKind, Reference};
use crate::import::field::FieldType;
use crate::import::kind::Kind;
use crate::import::source::Meta;

const OPTIONS: &[&str] = &["delete_message", "on_delete", "on_update", "references"];

/// The derive's limit.
const MOST_FIELDS: usize = 8;

/// From the catalog's letter, with the derive's word for it.
fn action(letter: char) -> (Action, Option<&'static str>) {
    match letter {
        'r' => (Action::Restrict, Some("restrict")),
        'c' => (Action::Cascade, Some("cascade")),
        'n' => (Action::SetNull, Some("set_null")),
        'd' => (Action::SetDefault, Some("set_default")),
        _ => (Action::NoAction, None),
    }
}

/// Whether the derive lets a field of one type refer to a field of the other.
fn can_refer(own: &FieldType, target: &FieldType) -> bool {
    match (&own.kind, &target.kind) {
        (Kind::Other | Kind::Composite, _) => own.facts.underlying == target.facts.underlying,
        (
            Kind::Date | Kind::Timestamp | Kind::TimestampTz,
            Kind::Date | Kind::Timestamp | Kind::TimestampTz,
        ) => true,
        (own, target) => {
            own == target
                || own.widens_to(target)
                || (target.widens_to(own) && *own != Kind::Decimal)
        }
    }
}

impl Draft<'_> {
    pub fn foreign_key(&mut self, live: &database::Constraint) {
        let Some(reference) = &live.reference else { return };
        if self.outline.root(reference.table).is_none() {
            let name = format!("{} on {}", live.name, self.model.table.name);
            return self.declared.leave("foreign keys to tables that were not imported", name);
        }
        let target = self.outline.model(reference.table);
        if target.and_then(|target| self.declare_foreign_key(live, reference, target)).is_none() {
            self.declared.objects.constraint(self.model.table, live);
        }
    }

    /// `None` if the derive would refuse it.
    fn declare_foreign_key(
        &mut self,
        live: &database::Constraint,
        reference: &Reference,
        target: &Model<'_>,
    ) -> Option<()> {
        let (places, reset) =
            (self.places(&live.columns)?, self.places(&reference.on_delete_columns)?);
        let targets: Vec<_> = reference
            .columns
            .iter()
            .map(|it| Some(&target.fields[target.table.position(*it)?]))
            .collect::<Option<_>>()?;
        let [(on_delete, delete_word), (on_update, update_word)] =
            [reference.on_delete, reference.on_update].map(action);
        let can_write = |action, places: &[usize]| {
            places.iter().map(|at| &self.model.table.columns[*at]).all(|column| match action {
                Action::NoAction | Action::Restrict => true,
                Action::Cascade => column.generated.is_none(),
                Action::SetNull => !column.required,
                Action::SetDefault => !column.required || column.default.is_some(),
            })
        };
        let key = target.table.indexes.iter().find(|it| it.oid == live.index)?;
        let is_declarable = !live.is_unusual
            && (self.table.unlogged || !self.outline.is_unlogged(target.table))
            && places.len() <= MOST_FIELDS
            && places.iter().collect::<BTreeSet<_>>().len() == places.len()
            && index::is_declarable(self.outline, target.table, key)
            && places
                .iter()
                .zip(&targets)
                .all(|(at, target)| can_refer(&self.model.fields[*at].ty, &target.ty))
            && can_write(on_delete, if reset.is_empty() { &places } else { &reset })
            && can_write(on_update, &places)
            && self.table.constraints.iter().all(|it| it.name != live.name);
        is_declarable.then_some(())?;

        let is_own = target.table.oid == self.model.table.oid;
        self.refers_to_model |= !is_own;
        let mut references = if is_own { "Self".to_owned() } else { target.rust.clone() };
        let is_primary = |it: &database::Constraint| {
            it.kind == ConstraintKind::PrimaryKey && it.columns == reference.columns
        };
        if !target.table.constraints.iter().any(is_primary) {
            references +=
                &format!("({})", targets.iter().map(|it| &*it.name).collect::<Vec<_>>().join(", "));
        }
        let only = match reset.iter().map(|at| &*self.model.fields[*at].name).collect::<Vec<_>>() {
            names if names.is_empty() => String::new(),
            names => format!("({})", names.join(", ")),
        };
        let (deferral, deferral_option) = index::deferral(Some(live));
        let field = if let [only] = places[..] { Some(only) } else { None };
        let options = [
            Some(Meta::Value("references", references)),
            delete_word.map(|word| Meta::Value("on_delete", format!("{word}{only}"))),
            update_word.map(|word| Meta::Value("on_update", word.to_owned())),
            reference.match_full.then(|| Meta::code("match_full")),
            deferral_option,
        ];
        let listed = if field.is_some() { Vec::new() } else { self.field_names(&places) };
        let rule =
            Meta::list("foreign_key", among(OPTIONS, listed).chain(options.into_iter().flatten()));
        let name = self.name_option(&live.name, Some(self.column_names(&places)), "fkey");
        let definition = Definition::ForeignKey(ForeignKey {
            columns: self.column_names(&places),
            target: self.outline.database.declared(&target.table.name),
            target_columns: targets.iter().map(|it| it.column.clone()).collect(),
            match_full: reference.match_full,
            on_delete,
            on_delete_columns: self.column_names(&reset),
            on_update,
            deferral,
        });
        self.rule(
            field,
            [Some(rule), name],
            Constraint { not_valid: !live.validated, ..Constraint::new(&live.name, definition) },
        );
        Some(())
    }
}
