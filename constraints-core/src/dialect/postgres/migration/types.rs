//! The statements that change enums and domains.

use super::{Reversible, Script, ddl, dependents, expression, tables};
use crate::catalog::{Constraint, NamedType, QualifiedName};
use crate::diff::{self, Comparison, DomainPart, Form, NewValue, NewValues, Origin, TypeRename};
use crate::sql::escape;

pub fn create(ty: &NamedType) -> Reversible {
    Reversible::new(
        ddl::create_type(ty),
        vec![dependents::of_type(&ty.name), format!("DROP TYPE {}", ty.name.sql())],
    )
}

pub fn rename(rename: &TypeRename) -> Reversible {
    let name = rename.name.to.sql();
    let relabel = |(from, to): &(String, String)| {
        Reversible::symmetric(from, to, |from, to| {
            format!(
                "ALTER TYPE {name} RENAME VALUE {} TO {}",
                escape::literal(from),
                escape::literal(to)
            )
        })
    };
    let note = format!(
        "PostgreSQL cannot make this change to {} in place, so a new type takes over. Grant again any \
         privileges on the old one. A stored value that the new type refuses stops this file, and nothing is lost.",
        rename.name.from.sql(),
    );
    let renamed = rename
        .labels
        .iter()
        .map(relabel)
        .fold(tables::rename("TYPE", &rename.name), Reversible::then);
    renamed.noting(rename.is_replaced.then_some(note))
}

pub fn add_values(values: &NewValues<'_>) -> Reversible {
    // A value is there already after a revert that could not take it out.
    let add = |NewValue { ty, label, before }: &NewValue| {
        let before = before.as_ref().map(|it| format!(" BEFORE {}", escape::literal(it)));
        let (ty, label) = (ty.sql(), escape::literal(label));
        format!("ALTER TYPE {ty} ADD VALUE IF NOT EXISTS {label}{}", before.unwrap_or_default())
    };
    let up = Script { statements: values.values.iter().map(add).collect(), ..Script::default() };
    let down = remove_values(values).unwrap_or_else(|reason| Script {
        notes: vec![format!("The new values stay, since they cannot be taken out: {reason}.")],
        ..Script::default()
    });
    Reversible { up, down }
}

/// The server cannot remove a value, so that is a migration of its own to a type without it.
fn remove_values(values: &NewValues<'_>) -> Result<Script, String> {
    let reason = |refusals: Vec<diff::Refusal>| {
        let first = refusals.iter().map(ToString::to_string).next().unwrap_or_default();
        first.split(". ").next().unwrap_or_default().to_owned()
    };
    let origin = Origin::of(&values.with, values.without, Comparison::Meaning).map_err(reason)?;
    let plan = diff::in_one_transaction(&origin, values.without).map_err(reason)?;
    if let Some(loss) = plan.losses.first() {
        return Err(format!("that would lose {loss}"));
    }
    let mut script = Script::default();
    super::files(&plan).into_iter().for_each(|file| script.append(file.up));
    Ok(script)
}

fn alter_domain(domain: &QualifiedName, action: &str) -> String {
    format!("ALTER DOMAIN {} {action}", domain.sql())
}

pub fn add_to_domain(domain: &QualifiedName, part: DomainPart<'_>, form: &Form) -> Reversible {
    let alter = |action: &str| alter_domain(domain, action);
    match part {
        DomainPart::Check(check) => Reversible::one(
            ddl::add_domain_check(domain, check, *form == Form::Plain && !check.not_valid),
            alter(&format!("DROP CONSTRAINT {}", escape::name(&check.name))),
        ),
        DomainPart::Default(value) => Reversible::one(
            alter(&format!("SET DEFAULT {}", expression::sql(value))),
            alter("DROP DEFAULT"),
        ),
        DomainPart::NotNull => Reversible::one(alter("SET NOT NULL"), alter("DROP NOT NULL")),
    }
}

pub fn validate_check(domain: &QualifiedName, check: &Constraint) -> Reversible {
    Reversible::only_up(alter_domain(
        domain,
        &format!("VALIDATE CONSTRAINT {}", escape::name(&check.name)),
    ))
}

pub fn rename_check(domain: &QualifiedName, from: &str, to: &str) -> Reversible {
    Reversible::symmetric(from, to, |from, to| {
        alter_domain(
            domain,
            &format!("RENAME CONSTRAINT {} TO {}", escape::name(from), escape::name(to)),
        )
    })
}
