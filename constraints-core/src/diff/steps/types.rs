//! Enums and domains. What their users need of them is in `type_uses`.

use std::collections::HashSet;

use super::Steps;
use crate::catalog::{
    BaseType, Catalog, ColumnType, Domain, NamedType, QualifiedName, TypeDefinition,
};
use crate::diff::fact::Fact;
use crate::diff::graph::Timing;
use crate::diff::tables::location;
use crate::diff::types::DomainChanges;
use crate::diff::{Change, DomainPart, Form, Object, Origin, TypeRename};
use crate::sql::{Expression, lexer};

/// The checks and the default of a domain.
pub fn expressions(ty: &NamedType) -> Vec<Expression> {
    let TypeDefinition::Domain(domain) = &ty.definition else { return Vec::new() };
    domain
        .checks
        .iter()
        .flat_map(|it| it.definition.expressions())
        .chain(domain.default.clone())
        .collect()
}

/// Every name in it that a raw object may make.
pub fn mentions(ty: &NamedType) -> HashSet<String> {
    let mut names: HashSet<String> =
        expressions(ty).iter().flat_map(Expression::mentions).collect();
    if let TypeDefinition::Domain(domain) = &ty.definition {
        names.extend(lexer::names(&domain.base.sql()));
        names.extend(domain.collation.clone());
    }
    names
}

fn part_mentions(part: DomainPart<'_>) -> HashSet<String> {
    part.expressions().iter().flat_map(Expression::mentions).collect()
}

impl<'c> Steps<'_, 'c> {
    pub fn types(&mut self, origin: &'c Origin<'c>, new: &'c Catalog) {
        let types = &self.tables.types;
        for rename in
            origin.renames.iter().filter(|it| it.name.is_needed() || !it.labels.is_empty())
        {
            self.rename_type(rename);
        }
        for ty in &new.types {
            match (types.old.get(&ty.name).map(|it| &it.definition), &ty.definition) {
                (Some(TypeDefinition::Domain(old)), TypeDefinition::Domain(new)) => {
                    self.alter_domain(&ty.name, old, new)
                }
                // An enum that stays has had its values added and renamed.
                (Some(_), _) => {}
                (None, _) => {
                    let used = self.of_prerequisites(mentions(ty), Fact::Prerequisite);
                    self.push(Change::Create(Object::Type(ty)), Timing::EARLY)
                        .needs(ty.name.schema.clone().map(Fact::Schema))
                        .needs([Fact::Extensions, Fact::name_free(location(&ty.name))])
                        .needs(used)
                        .gives([Fact::Type(ty.name.name.clone())]);
                }
            }
        }
        for ty in origin.catalog.types.iter().rev().filter(|it| types.new.get(&it.name).is_none()) {
            let (name, released) = (
                || ty.name.name.clone(),
                self.of_prerequisites(mentions(ty), Fact::PrerequisiteUnused),
            );
            // If something that the models do not own still uses it, its replacement is rolled back.
            let is_replaced = origin.renames.iter().any(|it| it.name.to == ty.name);
            self.push(
                Change::Drop(Object::Type(ty)),
                if is_replaced { Timing::EARLY } else { Timing::LATEST },
            )
            .needs([Fact::TypeUnused(name()), Fact::TypeRenamed(name())])
            .gives([Fact::name_free(location(&ty.name))])
            .gives(released);
        }
    }

    fn rename_type(&mut self, rename: &'c TypeRename) {
        let (from, to) = (&rename.name.from, &rename.name.to);
        let step = self.push(Change::RenameType(rename), Timing::EARLY);
        step.needs(to.schema.clone().map(Fact::Schema))
            .needs([Fact::OldTypeNamesUnused(from.name.clone())])
            .gives([Fact::Type, Fact::TypeRenamed].map(|fact| fact(to.name.clone())));
        if location(from) != location(to) {
            step.needs((!rename.is_replaced).then(|| Fact::name_free(location(to))))
                .gives([Fact::name_free(location(from))]);
        }
        if rename.is_replaced {
            // A running program casts to the type by its name, which must always be that of its columns' type.
            step.needs_by_commit([
                Fact::ConvertedFrom(to.name.clone()),
                Fact::Type(from.name.clone()),
            ]);
        }
    }

    fn alter_domain(&mut self, domain: &'c QualifiedName, old: &'c Domain, new: &'c Domain) {
        let (name, replaced, types) =
            (|| domain.name.clone(), &self.tables.replaced, &self.tables.types);
        let checks = DomainChanges::between(old, new, replaced);
        // The server copies the default of a domain's base once, when it creates the domain.
        let own = ColumnType::of(BaseType::with_name(domain));
        let mut defaults = [types.old.default(own), types.new.default(own)];
        if let [Some(before), Some(after)] = defaults
            && before.canonical() == after.canonical()
            && before.mentions().is_disjoint(replaced)
        {
            defaults = [None; 2];
        }
        let [old_default, new_default] = defaults.map(|it| it.map(DomainPart::Default));

        let dropped = checks.dropped.into_iter().map(DomainPart::Check).chain(old_default);
        for part in dropped.chain((old.not_null && !new.not_null).then_some(DomainPart::NotNull)) {
            let released = self.of_prerequisites(part_mentions(part), Fact::PrerequisiteUnused);
            self.push(Change::Drop(Object::OfDomain(domain, part, Form::Plain)), Timing::EARLY)
                .needs([Fact::TypeRenamed(name())])
                .needs_by_commit([Fact::DomainEnforced(name())])
                .gives(released.into_iter().chain([Fact::DomainCleared(name())]));
        }
        for (from, to) in checks.renamed {
            self.push(Change::RenameDomainCheck { domain, from, to }, Timing::EARLY)
                .needs([Fact::TypeRenamed(name())])
                .gives([Fact::DomainCleared(name())]);
        }
        for part in checks.added.into_iter().map(DomainPart::Check).chain(new_default) {
            let (at, used) =
                (self.all.len(), self.of_prerequisites(part_mentions(part), Fact::Prerequisite));
            let validated = match part {
                DomainPart::Check(check) if !check.not_valid => Some(check),
                _ => None,
            };
            let form = if validated.is_some() { Form::NotValid } else { Form::Plain };
            self.push(Change::Create(Object::OfDomain(domain, part, form)), Timing::EARLY)
                .needs(
                    used.into_iter()
                        .chain([Fact::TypeRenamed(name()), Fact::DomainCleared(name())]),
                )
                .gives([Fact::DomainEnforced(name())]);
            if let Some(check) = validated {
                self.push(Change::ValidateDomainCheck(domain, check), Timing::VALIDATE)
                    .needs([Fact::DomainEnforced(name())])
                    .reads_rows_for(at);
            }
        }
        if new.not_null && !old.not_null {
            self.push(
                Change::Create(Object::OfDomain(domain, DomainPart::NotNull, Form::Plain)),
                Timing::VALIDATE,
            )
            .needs([Fact::TypeRenamed(name()), Fact::ConvertedFrom(name())]);
        }
    }
}
