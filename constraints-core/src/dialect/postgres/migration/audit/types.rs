//! The rows whose values a new type, or a domain's new rule, refuses.

use super::{Audit, Rows, conversion, expression};
use crate::catalog::{BaseType, Column, Constraint, Definition, Demand, Domain, QualifiedName};
use crate::diff::{self, Conversion, DomainPart, Fate, Layer, primary_key};
use crate::sql::escape;

impl Rows<'_, '_> {
    /// The rows in which a value of this domain, in any column, breaks the check or is NULL.
    pub fn domain(self, domain: &QualifiedName, part: DomainPart<'_>) -> Vec<Audit> {
        let types = &self.auditor.plan.tables.types.new;
        let columns = self.pair.new.columns.iter().filter(|_| self.pair.fate == Fate::Kept);
        let held = columns.filter_map(|it| Some((it, types.layer(it.ty, domain)?)));
        held.filter_map(|(column, layer)| self.domain_value(column, layer, part)).collect()
    }

    fn domain_value(
        self,
        column: &Column,
        layer: Layer<'_>,
        part: DomainPart<'_>,
    ) -> Option<Audit> {
        let (demand, name, breaks) = match part {
            DomainPart::Check(Constraint {
                name,
                definition: Definition::Check(it),
                not_valid: false,
            }) => (Demand::Rule, name, format!("NOT ({})", expression::sql(it))),
            DomainPart::NotNull => {
                (Demand::Required, &column.name, format!("num_nulls({}) = 1", Domain::VALUE))
            }
            DomainPart::Check(_) | DomainPart::Default(_) => return None,
        };
        let value = escape::name(&column.name);
        let values = if layer.in_array { format!("unnest({value})") } else { value };
        let test = format!(
            "EXISTS (SELECT FROM (SELECT {values} AS {}) AS held WHERE {breaks})",
            Domain::VALUE
        );
        Some(self.audit(
            demand,
            name,
            self.matching(&self.source([column.name.clone()].into(), None), &[test]),
        ))
    }

    pub fn conversion(self, column: &Column, conversion: Conversion<'_>) -> Vec<Audit> {
        let mut audits = Vec::from_iter(self.limit(column, conversion));
        for layer in self.auditor.plan.tables.types.new.domains(column.ty) {
            let checks = layer.domain.checks.iter().map(DomainPart::Check);
            let parts = checks.chain(layer.domain.not_null.then_some(DomainPart::NotNull));
            audits.extend(parts.filter_map(|part| self.domain_value(column, layer, part)));
        }
        // Values that differ only in case become equal under the keys that the server carries over.
        if conversion.to.base == BaseType::CITEXT {
            let keys = self.pair.new.constraints.iter().filter(|it| {
                it.definition.has_index()
                    && diff::names(self.pair.new, &it.definition).contains(&column.name)
            });
            audits.extend(keys.flat_map(|it| self.rule(it)));
        }
        audits
    }

    /// It reads the old values, since no new one can be made of those that it finds.
    fn limit(self, column: &Column, conversion: Conversion<'_>) -> Option<Audit> {
        let value = self.stored(&self.pair.origin(&column.name)?.name);
        let refuses = match conversion.target.labels {
            Some(_) if conversion.is_lossless() => self.unknown_label(conversion, &value)?,
            _ => conversion::refuses(conversion, &value)?,
        };
        let key = match primary_key(self.pair.old) {
            [] => "ctid".to_owned(),
            columns => columns.iter().map(|it| self.stored(it)).collect::<Vec<_>>().join(", "),
        };
        let query = format!("SELECT {key} FROM {}\nWHERE {refuses}", self.table().sql());
        Some(self.audit(Demand::Limit, &column.name, query))
    }

    /// A condition that holds of a value which the enum lacks. It compares text, so it needs no new type.
    fn unknown_label(self, conversion: Conversion<'_>, value: &str) -> Option<String> {
        let news = conversion.target.labels?;
        let mut labels: Vec<&str> = news.iter().map(|it| &*it.name).collect();
        if let Some(olds) = conversion.source.labels {
            labels.retain(|label| olds.iter().any(|it| it.name == *label));
            (labels.len() < olds.len()).then_some(())?;
            let renames = self.auditor.pending_renames(self.stage);
            let rename = renames
                .into_iter()
                .find(|it| BaseType::with_name(&it.name.to) == conversion.from.base);
            for label in &mut labels {
                let former = rename.and_then(|it| it.labels.iter().find(|it| it.1 == *label));
                *label = former.map_or(*label, |it| &it.0);
            }
        }
        let labels = labels.into_iter().map(escape::literal).collect::<Vec<_>>().join(", ");
        Some(match conversion.from.array {
            true => format!("NOT array_remove({value}::text[], NULL) <@ ARRAY[{labels}]::text[]"),
            false => {
                format!("{value} IS NOT NULL AND {value}::text <> ALL (ARRAY[{labels}]::text[])")
            }
        })
    }
}
