//! A migration as stages, each of which is one transaction or one concurrent change.

use std::collections::HashMap;
use std::rc::Rc;

use super::graph::{self, Step};
use super::{
    Change, Form, Indexed, Loss, Object, Phase, Refusal, SqlObject, TableId, Tables, losses,
};

pub struct Plan<'c> {
    pub tables: Tables<'c>,
    pub stages: Vec<Stage<'c>>,
    pub losses: Vec<Loss<'c>>,
    /// The raw objects that name a column whose type changes, and are there while it does.
    pub left_in_place: HashMap<TableId, Vec<Rc<SqlObject<'c>>>>,
    /// Whether something keeps its place in the database and has other drop SQL or is now declared,
    /// which only the snapshot holds.
    pub changes_snapshot: bool,
}

pub struct Stage<'c> {
    /// That of its first change. Transactions with nothing between them are one stage.
    pub phase: Phase,
    pub changes: Vec<Change<'c>>,
}

impl<'c> Plan<'c> {
    pub(super) fn new(
        tables: Tables<'c>,
        mut steps: Vec<Step<'c>>,
        left_in_place: HashMap<TableId, Vec<Rc<SqlObject<'c>>>>,
        changes_snapshot: bool,
    ) -> Result<Self, Refusal> {
        let mut order = graph::schedule(&steps)
            .map_err(|cycle| Refusal::cycle(cycle.iter().map(|at| &steps[*at].change), &tables))?;
        skip_needless_steps(&mut steps, &mut order);

        let mut changes: Vec<_> = steps.into_iter().map(|step| Some(step.change)).collect();
        let mut stages: Vec<Stage<'c>> = Vec::new();
        for (at, phase) in order {
            let Some(change) = changes[at].take().and_then(|it| in_phase(it, phase)) else {
                continue;
            };
            match stages.last_mut().filter(|stage| stage.takes(&change, phase)) {
                Some(stage) => stage.changes.push(change),
                None => stages.push(Stage { phase, changes: vec![change] }),
            }
        }
        let losses = losses::of(stages.iter().flat_map(|stage| &stage.changes), &tables);
        Ok(Self { tables, stages, losses, left_in_place, changes_snapshot })
    }

    /// Whether neither the database nor the snapshot has to change.
    pub fn is_empty(&self) -> bool {
        self.stages.is_empty() && !self.changes_snapshot
    }
}

/// Reading the stored rows apart spares no lock in the last transaction, and finds none in a table
/// that was created in the transaction of the rule.
fn skip_needless_steps(steps: &mut [Step<'_>], order: &mut Vec<(usize, Phase)>) {
    let (mut phases, mut created) = (vec![Phase::Start; steps.len()], HashMap::new());
    for &(at, phase) in order.iter() {
        phases[at] = phase;
        if let Change::Create(Object::Table(table, _)) = steps[at].change {
            created.insert(table, phase);
        }
    }
    order.retain(|&(at, phase)| {
        let Some(served) = steps[at].reads_rows_for else { return true };
        let table = steps[at].change.table();
        let is_empty = table.is_some_and(|it| created.get(&it) == Some(&phases[served]));
        let is_needless = phase == Phase::Last || is_empty;
        if is_needless {
            steps[served].change.make_plain();
        }
        !is_needless
    });
}

/// The change in the form for its phase. `None` if nothing is left for it to do.
fn in_phase(change: Change<'_>, phase: Phase) -> Option<Change<'_>> {
    let is_built = |name: &str, form: &Form| matches!(form, Form::FromIndex(it) if it == name);
    match change {
        Change::Drop(Object::Rule(table, rule, _)) if phase == Phase::DropIndex => {
            let name = rule.name.clone();
            Some(Change::Drop(Object::ConcurrentIndex(table, None, Indexed::Key(rule), name)))
        }
        Change::Drop(Object::Index(table, index, _)) if phase == Phase::DropIndex => {
            let name = index.name.clone();
            Some(Change::Drop(Object::ConcurrentIndex(table, None, Indexed::Plain(index), name)))
        }
        Change::Create(Object::Index(_, index, form)) if is_built(&index.name, &form) => None,
        Change::Drop(Object::Sql(object, _)) if phase == Phase::DropIndex => {
            let name = object.sql.index.as_ref()?.name.clone();
            Some(Change::Drop(Object::RawIndex(object, name)))
        }
        Change::Create(Object::Rule(_, rule, form))
            if super::is_bare_index(&rule) && is_built(&rule.name, &form) =>
        {
            None
        }
        Change::Create(Object::Sql(object, form))
            if object.sql.index.as_ref().is_some_and(|index| is_built(&index.name, &form)) =>
        {
            None
        }
        change => Some(change),
    }
}

impl Stage<'_> {
    pub fn is_transactional(&self) -> bool {
        !matches!(self.phase, Phase::Index | Phase::DropIndex)
    }

    fn takes(&self, change: &Change<'_>, phase: Phase) -> bool {
        let locks = |phase| matches!(phase, Phase::Start | Phase::Finish | Phase::Last);
        match phase {
            Phase::Index | Phase::DropIndex => false,
            Phase::Exclude => self.phase == phase && self.changes[0].table() == change.table(),
            // A domain's tables are not kept locked while the rows of others are read.
            Phase::Validate | Phase::Revalidate => {
                self.phase == phase && self.changes[0].scans_domain() == change.scans_domain()
            }
            _ => self.phase == phase || (locks(self.phase) && locks(phase)),
        }
    }
}
