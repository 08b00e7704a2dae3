//! The walk that builds a model's expressions, before its rules have names.

use std::mem::take;

use super::domains;
use super::indexes::Parts;
use crate::catalog::{
    BaseType, ColumnType, Definition, Fill, ForeignKey, Guard, Index, Key, Limit,
};
use crate::eval::facts::TypeName;
use crate::eval::kind::Kind;
use crate::eval::op::{self, Span};
use crate::eval::operand;
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Build, Term};
use crate::eval::visit::{ColumnVisitor, TypeRule};
use crate::model::custom::{CustomConstraint, Site};
use crate::model::declaration::{
    ConstraintKind, Declaration, Field, Numbering, Reference, Role, Rule,
};
use crate::model::partition::KeyParts;
use crate::model::visit::{Section, Version, Visitor};
use crate::report::wording;
use crate::sql::expression::{Expression, Leaf, Node, Row, Unary, Variadic};
use crate::sql::naming;
use crate::sql::sqlstate::SqlState;

pub struct Draft {
    pub rule: Rule,
    pub origin: Origin,
    pub body: Body,
    pub subjects: Vec<usize>,
    pub reads: Vec<usize>,
    pub blames: Vec<usize>,
    /// For a check: its condition as it was written, which is what is put in words.
    pub demand: Option<Expression>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Model,
    /// A rule that a column's newtype declares.
    Newtype,
    /// The CHECK on the values of a column's enum.
    Enum,
    /// A rule of a column's domain, which is no constraint of the table.
    Domain(TypeName),
}

/// Writes the SQL that creates a constraint and the SQL that drops it.
type WriteCustom = Box<dyn Fn(&Site) -> (String, String)>;

pub enum Body {
    Built(Definition),
    Custom { label: String, message: String, sqlstate: SqlState, write: WriteCustom },
}

pub struct Drafter {
    pub declaration: &'static Declaration,
    declared: Vec<(usize, Draft)>,
    of_types: Vec<Draft>,
    fills: Vec<Option<Fill>>,
    flaws: Vec<String>,
    field: usize,
    /// Whether the type's rules that are being visited skip NULL.
    optional: bool,
    parts: Parts,
    indexes: Vec<Index>,
    partition_key: Vec<(Expression, ColumnType)>,
    /// A flaw in the rule that is being visited.
    flaw: Option<String>,
}

/// All that the walk has built.
pub struct Drafts {
    pub rules: Vec<Draft>,
    /// How each column is filled.
    pub fills: Vec<Option<Fill>>,
    pub indexes: Vec<Index>,
    pub partition_key: Vec<(Expression, ColumnType)>,
    pub flaws: Vec<String>,
}

fn numbered(declaration: &Declaration, field: &Field) -> Option<Fill> {
    (field.role == Role::Identity).then(|| match field.numbering {
        Numbering::ByDefault => Fill::Identity,
        Numbering::Always => Fill::IdentityAlways,
        Numbering::Serial(name) => Fill::Serial {
            sequence: name
                .map_or_else(|| naming::sequence(declaration.table, field.column), str::to_owned),
        },
    })
}

impl Drafter {
    pub fn new(declaration: &'static Declaration) -> Self {
        let fields = declaration.fields.iter();
        Self {
            declaration,
            declared: Vec::new(),
            of_types: Vec::new(),
            fills: fields.clone().map(|field| numbered(declaration, field)).collect(),
            flaws: fields
                .filter_map(|field| Some(format!("field `{}`: {}", field.name, field.facts.flaw?)))
                .collect(),
            field: 0,
            optional: false,
            parts: Parts::default(),
            indexes: vec![Index::default(); declaration.indexes.len()],
            partition_key: Vec::new(),
            flaw: None,
        }
    }

    pub fn finish(mut self) -> Drafts {
        // The walk passes over foreign keys and enums' values, which have nothing to evaluate.
        for (index, rule) in self.declaration.rules.iter().enumerate() {
            if let ConstraintKind::ForeignKey(reference) = &rule.kind {
                let definition = self.foreign_key(rule, reference);
                self.declare(index, Body::Built(Definition::ForeignKey(definition)), None);
            }
        }
        for (index, field) in self.declaration.fields.iter().enumerate() {
            if !field.facts.variants.is_empty() {
                self.enum_values(index);
            }
        }
        self.declared.sort_by_key(|(index, _)| *index);
        let drafts = self.declared.into_iter().map(|(_, draft)| draft).chain(self.of_types);
        let Self { fills, indexes, partition_key, flaws, .. } = self;
        Drafts { rules: drafts.collect(), fills, indexes, partition_key, flaws }
    }

    /// The tree as the server gets it, after noting what is wrong with it.
    fn checked(&mut self, tree: &Expression) -> Expression {
        self.flaw = self.flaw.take().or_else(|| tree.problem().map(str::to_owned));
        let fields = self.declaration.fields;
        operand::converted(tree, |column| Some(fields.iter().find(|it| it.column == column)?.facts))
    }

    fn report_flaw(&mut self, place: &str, fields: &[usize]) {
        if let Some(flaw) = self.flaw.take() {
            let fields: Vec<String> = fields
                .iter()
                .map(|it| format!("`{}`", self.declaration.fields[*it].name))
                .collect();
            self.flaws.push(
                format!("{place} {}: {flaw}", wording::listed(&fields, "and")).replace(" :", ":"),
            );
        }
    }

    fn declare(&mut self, index: usize, body: Body, demand: Option<Expression>) -> &mut Draft {
        let rule = self.declaration.rules[index];
        self.report_flaw(if rule.reads.is_empty() { "a rule" } else { "the rule on" }, rule.reads);
        let [subjects, reads, blames] =
            [rule.subjects, rule.reads, rule.blames].map(<[usize]>::to_vec);
        &mut self
            .declared
            .push_mut((
                index,
                Draft { rule, origin: Origin::Model, body, subjects, reads, blames, demand },
            ))
            .1
    }

    fn declare_of_type(
        &mut self,
        rule: TypeRule,
        origin: Origin,
        predicate: Expression,
        demand: Option<Expression>,
    ) {
        self.report_flaw("the rule of the type of", &[self.field]);
        let body = Body::Built(Definition::Check(predicate));
        let [subjects, reads, blames] = std::array::from_fn(|_| vec![self.field]);
        let TypeRule { name, message, code } = rule;
        let rule = Rule { name, message, code, ..Rule::CHECK };
        self.of_types.push(Draft { rule, origin, body, subjects, reads, blames, demand });
    }

    fn enum_values(&mut self, index: usize) {
        self.field = index;
        let field = &self.declaration.fields[index];
        let operator = if field.facts.underlying.array { Variadic::AllIn } else { Variadic::In };
        let values = field.facts.variants.iter().map(|value| Expression::text(value));
        let demand = operator.of(Expression::column(field.column), values);
        let predicate = self.checked(&demand);
        self.declare_of_type(
            TypeRule { name: None, message: None, code: None },
            Origin::Enum,
            predicate,
            Some(demand),
        );
    }

    fn foreign_key(&self, rule: &Rule, reference: &Reference) -> ForeignKey {
        let target = (reference.target)();
        let target_fields: Vec<usize> = match reference.target_fields {
            [] => target.primary_key().to_vec(),
            names => names.iter().filter_map(|name| target.field_named(name)).collect(),
        };
        ForeignKey {
            columns: self.declaration.columns(rule.subjects),
            target: target.name(),
            target_columns: target.columns(&target_fields),
            on_delete: reference.on_delete,
            on_delete_columns: self.declaration.columns(reference.on_delete_fields),
            on_update: reference.on_update,
            deferral: rule.deferral,
            match_full: reference.match_full,
        }
    }

    fn reference<'a, K: Kind>(&self, row: Row, field: usize) -> Term<'a, Build, K> {
        let name = self.declaration.fields[field].column.to_owned();
        Term::variable(Err(Absent::Left), Leaf::Column(row, name).into())
    }
}

impl ColumnVisitor for Drafter {
    type Mode = Build;

    fn column<'a, K: Kind>(
        &mut self,
        field: usize,
        _: Option<Limit>,
        _: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Build, K> {
        self.field = field;
        self.reference(Row::Only, field)
    }

    fn generated<'a, K: Kind>(
        &mut self,
        field: usize,
        _: Option<Limit>,
        value: &'a Term<'_, Build, K>,
    ) -> Term<'a, Build, K> {
        self.fills[field] = Some(Fill::Generated(self.checked(&value.tree)));
        self.report_flaw("the expression of", &[field]);
        self.column(field, None, None)
    }

    fn old<'a, K: Kind>(
        &mut self,
        field: usize,
        _: Option<Limit>,
        _: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Build, K> {
        self.reference(Row::Old, field)
    }

    fn unless_null<K: Kind>(&mut self, _: &Term<'_, Build, K>, rules: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.optional, true);
        rules(self);
        self.optional = outer;
    }

    fn type_check(&mut self, rule: TypeRule, holds: &Term<'_, Build, bool>) {
        let mut predicate = self.checked(&holds.tree);
        if self.optional {
            let is_null = op::is_none(&self.reference::<bool>(Row::Only, self.field));
            predicate = self.checked(&op::or(&is_null, holds).tree);
        }
        self.declare_of_type(rule, Origin::Newtype, predicate, Some(holds.tree.clone()));
    }

    fn domain_check(&mut self, domain: TypeName, rule: TypeRule, holds: &Term<'_, Build, bool>) {
        let field = &self.declaration.fields[self.field];
        let demand = Some(holds.tree.clone());
        let predicate = domains::on_column(&holds.tree, field);
        self.declare_of_type(rule, Origin::Domain(domain), predicate, demand);
    }
}

impl Visitor for Drafter {
    fn wants(&self, _: Section) -> bool {
        true
    }

    fn new_value<'a, K: Kind>(
        &mut self,
        field: usize,
        _: &'a Term<'_, Build, K>,
    ) -> Term<'a, Build, K> {
        self.reference(Row::New, field)
    }

    fn member<'a, K: Kind>(
        &mut self,
        field: usize,
        version: Version,
        _: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Build, K> {
        self.reference(if version == Version::Old { Row::Old } else { Row::Only }, field)
    }

    fn default<K: Kind>(&mut self, field: usize, value: &Term<'_, Build, K>) {
        self.checked(&value.tree);
        let limit = self.declaration.fields[field].facts.limit;
        if let Err(Absent::Raised(error)) =
            crate::model::visit::fitted::<K>(value.view().value, limit)
        {
            self.flaw.get_or_insert_with(|| format!("it {}", error.describe()));
        }
        if value.absent() == Some(Absent::Null) && !self.declaration.fields[field].facts.nullable {
            self.flaw
                .get_or_insert_with(|| "it is `None`, and the field is not an `Option`".to_owned());
        }
        self.report_flaw("the default of", &[field]);
        self.fills[field] = Some(Fill::Default(Unary::Default.of(value.tree.clone())));
    }

    fn check(&mut self, rule: usize, holds: &Term<'_, Build, bool>) {
        let predicate = self.checked(&holds.tree);
        if holds.value == Err(Absent::Null) {
            self.flaw.get_or_insert_with(|| {
                "a constant in it makes it unknown for every row, so it refuses none".to_owned()
            });
        }
        self.declare(rule, Body::Built(Definition::Check(predicate)), Some(holds.tree.clone()));
    }

    fn condition(&mut self, holds: &Term<'_, Build, bool>) {
        let holds = self.checked(&holds.tree);
        self.parts.condition = Some(match holds.node() {
            Node::Unary(Unary::Holds, condition) => Unary::Filter.of(condition.clone()),
            _ => holds,
        });
    }

    fn key<K: Kind>(&mut self, key: &Term<'_, Build, K>) {
        if K::TYPE.base == BaseType::JSON {
            self.flaw = Some(
                "`json` has no equality, so it cannot be a key; use `jsonb`, or `.as_str()`"
                    .to_owned(),
            );
        }
        let key = match key.tree.as_column() {
            Some(name) => Key::column(name),
            None => Key::expression(self.checked(&key.tree)),
        };
        self.parts.keys.push(key);
    }

    fn span(&mut self, span: Span<Build>) {
        let [start, end] = span.ends.map(|end| self.checked(&end));
        self.parts.span = Some(crate::catalog::Span {
            range: span.range.to_owned(),
            start,
            end,
            inclusive: span.inclusive,
        });
    }

    fn index(&mut self, index: usize) {
        let definition =
            take(&mut self.parts).into_rule(self.declaration, &self.declaration.rules[index]);
        self.declare(index, Body::Built(definition), None);
    }

    fn plain_index(&mut self, index: usize) {
        let declared = &self.declaration.indexes[index];
        self.report_flaw("the index on", declared.reads);
        self.indexes[index] = take(&mut self.parts).into_index(self.declaration, declared);
    }

    fn partition(&mut self, write: impl FnOnce(&mut KeyParts<Build>)) {
        let mut key = KeyParts::new(Vec::new());
        write(&mut key);
        for (tree, ty) in key.trees {
            let tree = if tree.as_column().is_some() { tree } else { self.checked(&tree) };
            self.partition_key.push((tree, ty));
        }
        self.report_flaw("the partition key", &[]);
    }

    fn guard(
        &mut self,
        index: usize,
        applies: &Term<'_, Build, bool>,
        refuses: &Term<'_, Build, bool>,
    ) {
        let whole_row = matches!(
            self.declaration.rules[index].kind,
            ConstraintKind::Frozen { whole_row: true }
        );
        let changed = Term::variable(Err(Absent::Left), Leaf::RowChanged.into());
        let has_other_equality =
            self.declaration.fields.iter().any(|it| operand::has_other_equality(&it.facts));
        let refuses = if whole_row && !has_other_equality { &changed } else { refuses };
        let always = applies.constant && applies.value == Ok(true);
        let both = op::and(applies, refuses);
        let update = self.checked(if always { &refuses.tree } else { &both.tree });
        let delete = whole_row.then(|| self.checked(&applies.tree));
        // A move is also a delete, which a frozen row refuses anyway.
        let on_move = self.declaration.partition_by.is_some() && !whole_row;
        let guard = Guard { update, delete, on_move };
        let fields = self.declaration.fields.len();
        let draft = self.declare(index, Body::Built(Definition::Guard(guard)), None);
        if whole_row {
            // The derive does not know the fields of a flattened group.
            draft.reads = (0..fields).collect();
        }
    }

    fn custom<M, C: CustomConstraint<M>>(&mut self, index: usize, _: Option<&M>, constraint: C) {
        let (declaration, label) = (self.declaration, constraint.label());
        let mut flaw =
            |problem: String| self.flaws.push(format!("custom rule `{label}`: {problem}"));
        let sqlstate = SqlState::parse(constraint.sqlstate()).unwrap_or_else(|| {
            flaw(format!(
                "`{}` is not a SQLSTATE, which has five digits or capital letters",
                constraint.sqlstate()
            ));
            SqlState::CHECK
        });
        let mut fields = Vec::new();
        for name in constraint.fields() {
            match declaration.field_named(name) {
                Some(field) => fields.push(field),
                None => flaw(format!("there is no field `{name}`")),
            }
        }
        let message = constraint.message();
        let write =
            Box::new(move |site: &Site| (constraint.create_sql(site), constraint.drop_sql(site)));
        let draft = self.declare(index, Body::Custom { label, message, sqlstate, write }, None);
        draft.reads.extend(&fields);
        if draft.blames.is_empty() {
            draft.blames = fields;
        }
    }
}
