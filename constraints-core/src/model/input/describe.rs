//! Everything that follows from an input's declaration, worked out once at first use.

use std::marker::PhantomData;
use std::sync::OnceLock;

use super::{Declaration, Input};
use crate::model::declaration::{self, Role};
use crate::model::visit::Visitor;
use crate::model::wire::Source;
use crate::model::{Model, describe};
use crate::report::place::{Names, Placed};
use crate::report::violation::{Entry, Violation};

pub struct Description {
    pub declaration: &'static Declaration,
    /// The model's rules.
    pub model: Option<Rules>,
    /// The input's own, and those of the types of its extra fields.
    pub own: Rules,
}

/// Some rules, with the input's names for their fields.
pub struct Rules {
    pub description: &'static describe::Description,
    pub names: Names,
    /// Each entry under those names, so that reporting one copies nothing.
    placed: OnceLock<Vec<(&'static Entry, Placed)>>,
}

impl Description {
    pub fn of<I: Input>() -> Self {
        Self::new(I::__INPUT, I::__describe_own())
    }

    fn new(declaration: &'static Declaration, own: &'static describe::Description) -> Self {
        let model = declaration.target.map(|target| {
            let (fields, columns) = (target.declaration.fields, declaration.columns());
            // What is wrong with a generated value can be mended only in its sources.
            let names = |(index, field): (usize, &'static declaration::Field)| {
                let sources = if let Role::Generated(sources) = field.role { sources } else { &[] };
                let given =
                    columns.iter().filter(move |it| it.0 == index || sources.contains(&it.0));
                given.map(|it| (field.name, it.1))
            };
            Rules::new((target.describe)(), fields.iter().enumerate().flat_map(names).collect())
        });
        let pairs = declaration.own.fields.iter().zip(declaration.fields);
        let own = Rules::new(own, pairs.map(|(own, field)| (own.name, field.name)).collect());
        Self { declaration, model, own }
    }
}

impl Rules {
    fn new(
        description: &'static describe::Description,
        pairs: Vec<(&'static str, &'static str)>,
    ) -> Self {
        let (schema, table) = (description.declaration.schema, description.declaration.table);
        Self { description, names: Names { schema, table, pairs }, placed: OnceLock::new() }
    }

    /// The violation, with the input's names for its fields.
    pub fn renamed(&'static self, violation: &Violation) -> Violation {
        let placed = self.placed.get_or_init(|| {
            let entries = self.description.messages().filter_map(|it| it.declared_entry());
            entries.map(|entry| (entry, Placed::declared(entry, &self.names))).collect()
        });
        match placed.iter().find(|it| std::ptr::eq(it.0, violation.entry())) {
            Some((_, placed)) => violation.placed_for_good(placed),
            None => violation.named_by(&self.names),
        }
    }
}

/// An input's own rules, as a model that has no rows.
pub struct Own<I>(PhantomData<I>);

#[diagnostic::do_not_recommend]
impl<I: Input> Model for Own<I> {
    type Columns = ();

    const COLUMNS: () = ();
    const __DECLARATION: &'static declaration::Declaration = I::__INPUT.own;

    fn __description() -> &'static describe::Description {
        I::__describe_own()
    }

    fn __walk<V: Visitor>(visitor: &mut V, _: Option<&Self>, _: Option<&Self>) {
        I::__walk_own(visitor, None);
    }

    fn __read<S: Source>(_: &mut S) -> Result<Self, S::Error> {
        Ok(Self(PhantomData))
    }
}
