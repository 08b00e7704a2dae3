//! Derives the order of steps, and the phase of each, from what they need and give.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::Change;
use super::fact::Fact;

/// The parts of a migration, in order. Those in which writers go on lie between those that lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// A transaction that adds values to enums.
    Values,
    /// A transaction that adds and renames.
    Start,
    /// Reads stored rows under a weak lock.
    Validate,
    /// Builds indexes concurrently, one at a time.
    Index,
    /// Adds exclusions, which have no concurrent form, in a transaction for each table.
    Exclude,
    /// Drops indexes concurrently, one at a time.
    DropIndex,
    /// A transaction that puts to use what was validated and built.
    Finish,
    /// Reads stored rows for what `Finish` added.
    Revalidate,
    /// The only transaction that may lose data. Nothing that can fail on stored rows follows it, so
    /// whatever must come after a loss is done here in its plain form.
    Last,
    Analyze,
}

/// When a step may run. It runs in its preferred phase, unless the graph wants an earlier or a later.
#[derive(Clone, Copy)]
pub struct Timing {
    /// In order, and up to `Last` at least, so that there is always a phase that is late enough.
    pub allowed: &'static [Phase],
    pub preferred: Phase,
}

impl Timing {
    pub const EARLY: Self = Self::first_of(&[Phase::Start, Phase::Finish, Phase::Last]);
    /// For what the running program may use, or what should find the tables complete.
    pub const LATE: Self = Self { preferred: Phase::Finish, ..Self::EARLY };
    pub const LATEST: Self = Self { preferred: Phase::Last, ..Self::EARLY };
    pub const VALIDATE: Self = Self::first_of(&[Phase::Validate, Phase::Revalidate, Phase::Last]);
    pub const BUILD_INDEX: Self = Self::first_of(&[Phase::Index, Phase::Last]);
    pub const DROP_INDEX: Self = Self {
        allowed: &[Phase::Start, Phase::DropIndex, Phase::Finish, Phase::Last],
        preferred: Phase::DropIndex,
    };
    pub const LOSS: Self = Self::first_of(&[Phase::Last]);

    pub const fn first_of(allowed: &'static [Phase]) -> Self {
        Self { allowed, preferred: allowed[0] }
    }
}

pub struct Step<'c> {
    pub change: Change<'c>,
    pub timing: Timing,
    /// What must hold before it runs.
    pub needs: Vec<Fact>,
    /// What must hold when its transaction commits, such as that its replacement is there.
    pub needs_by_commit: Vec<Fact>,
    pub gives: Vec<Fact>,
    /// The position of the step for which this one reads the stored rows, to spare it a long lock.
    pub reads_rows_for: Option<usize>,
}

/// Its nodes are the steps and then the facts. An edge for each pair of steps would be quadratic.
struct Graph {
    /// For each node, those that wait for it, and whether they run after it or only commit with it.
    successors: Vec<Vec<(usize, Wait)>>,
    predecessors: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wait {
    Run,
    Commit,
}

/// The position and phase of each step, in order; or the positions of the steps of a cycle.
pub fn schedule(steps: &[Step<'_>]) -> Result<Vec<(usize, Phase)>, Vec<usize>> {
    let graph = Graph::of(steps);
    graph.sort(steps, &graph.phases(steps))
}

impl Graph {
    fn of(steps: &[Step<'_>]) -> Self {
        let mut facts: HashMap<&Fact, usize> = HashMap::with_capacity(steps.len() * 2);
        let mut edges = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            for fact in &step.gives {
                let next = steps.len() + facts.len();
                edges.push((at, *facts.entry(fact).or_insert(next), Wait::Run));
            }
        }
        for (at, step) in steps.iter().enumerate() {
            for (needs, wait) in [(&step.needs, Wait::Run), (&step.needs_by_commit, Wait::Commit)] {
                edges.extend(needs.iter().filter_map(|fact| Some((*facts.get(fact)?, at, wait))));
            }
        }
        let count = steps.len() + facts.len();
        let mut graph =
            Self { successors: vec![Vec::new(); count], predecessors: vec![Vec::new(); count] };
        for (from, to, wait) in edges {
            graph.successors[from].push((to, wait));
            graph.predecessors[to].push(from);
        }
        graph
    }

    /// First finds how early each node can be. Then lets each be as late as it prefers, where what
    /// waits for it allows. A node moves at most once for each phase, so both passes are linear.
    fn phases(&self, steps: &[Step<'_>]) -> Vec<Phase> {
        let nodes = 0..self.successors.len();
        let timing = |node: usize| steps.get(node).map(|step| step.timing);
        let earliest = |node| timing(node).map_or(Phase::Start, |it| it.allowed[0]);
        let mut phases: Vec<Phase> = nodes.clone().map(earliest).collect();

        let mut moved: Vec<usize> = nodes.clone().collect();
        while let Some(node) = moved.pop() {
            let floor = phases[node];
            for &(next, _) in &self.successors[node] {
                if phases[next] < floor {
                    let allowed = timing(next).map_or(&[][..], |it| it.allowed);
                    phases[next] = *allowed.iter().find(|it| **it >= floor).unwrap_or(&floor);
                    moved.push(next);
                }
            }
        }

        for node in nodes.clone() {
            phases[node] = phases[node].max(timing(node).map_or(Phase::Analyze, |it| it.preferred));
        }
        moved.extend(nodes);
        while let Some(node) = moved.pop() {
            let ceiling = phases[node];
            for &before in &self.predecessors[node] {
                if phases[before] > ceiling {
                    let allowed = timing(before).map_or(&[][..], |it| it.allowed);
                    phases[before] =
                        *allowed.iter().rfind(|it| **it <= ceiling).unwrap_or(&ceiling);
                    moved.push(before);
                }
            }
        }
        phases
    }

    /// Kahn's algorithm. No edge leads to an earlier phase, so the phases come out in order.
    fn sort(
        &self,
        steps: &[Step<'_>],
        phases: &[Phase],
    ) -> Result<Vec<(usize, Phase)>, Vec<usize>> {
        let after = |node: usize| {
            self.successors[node].iter().filter(|it| it.1 == Wait::Run).map(|it| it.0)
        };
        let mut waiting = vec![0_usize; phases.len()];
        (0..phases.len()).flat_map(after).for_each(|next| waiting[next] += 1);
        // A fact has no key, and so is passed at once.
        let entry = |node: usize| {
            let key = steps.get(node).map(|step| {
                let table = step.change.table().filter(|_| phases[node] == Phase::Exclude);
                (phases[node], table, step.change.rank())
            });
            Reverse((key, node))
        };
        let mut ready: BinaryHeap<_> =
            (0..steps.len()).filter(|node| waiting[*node] == 0).map(entry).collect();
        let mut order = Vec::with_capacity(steps.len());
        while let Some(Reverse((key, node))) = ready.pop() {
            order.extend(key.map(|_| (node, phases[node])));
            for next in after(node) {
                waiting[next] -= 1;
                ready.extend((waiting[next] == 0).then(|| entry(next)));
            }
        }
        let Some(mut node) = waiting.iter().position(|count| *count > 0) else { return Ok(order) };

        // Each node that is left waits for another that is, so going back comes round.
        let (mut path, mut seen) = (Vec::new(), vec![false; phases.len()]);
        while !std::mem::replace(&mut seen[node], true) {
            path.push(node);
            let holds_up = |it: &&usize| waiting[**it] > 0 && after(**it).any(|next| next == node);
            node = *self.predecessors[node].iter().find(holds_up).unwrap_or(&node);
        }
        Err(path.into_iter().skip_while(|it| *it != node).filter(|it| *it < steps.len()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diff::Object;

    fn step(timing: Timing, needs: &[usize], by_commit: &[usize], gives: usize) -> Step<'static> {
        let facts = |numbers: &[usize]| numbers.iter().copied().map(Fact::Object).collect();
        Step {
            change: Change::Create(Object::Schema("")),
            timing,
            needs: facts(needs),
            needs_by_commit: facts(by_commit),
            gives: facts(&[gives]),
            reads_rows_for: None,
        }
    }

    #[test]
    fn a_drop_waits_for_a_replacement_that_waits_for_a_loss() {
        let steps = [
            step(Timing::EARLY, &[1], &[], 0),
            step(Timing::LOSS, &[2], &[], 1),
            step(Timing::EARLY, &[], &[0], 2),
            step(Timing::EARLY, &[], &[], 3),
        ];
        let wanted = [(3, Phase::Start), (2, Phase::Last), (1, Phase::Last), (0, Phase::Last)];
        assert_eq!(schedule(&steps).unwrap(), wanted);
    }

    #[test]
    fn a_late_step_comes_early_only_for_one_that_needs_it() {
        let steps = [
            step(Timing::LATE, &[], &[], 0),
            step(Timing::BUILD_INDEX, &[2], &[], 1),
            step(Timing::LATE, &[], &[], 2),
        ];
        let wanted = [(2, Phase::Start), (1, Phase::Index), (0, Phase::Finish)];
        assert_eq!(schedule(&steps).unwrap(), wanted);
    }

    #[test]
    fn a_cycle_is_given_without_what_only_waits_for_it() {
        let steps = [(1, 0), (2, 1), (1, 2)].map(|(a, b)| step(Timing::EARLY, &[a], &[], b));
        let mut cycle = schedule(&steps).unwrap_err();
        cycle.sort_unstable();
        assert_eq!(cycle, [1, 2]);
    }
}
