//! Builds the tables of `op::Chain`, `op::Packed` or `op::Tabled`, so that matching is one step for each byte.

use std::collections::HashMap;
use std::hash::Hash;

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::{Class, Dot, Hir, HirKind, Look, Repetition};

/// A 64-bit word holds this many six-bit transitions.
const PACKED_STATES: usize = 10;
/// Merging equal states takes quadratic time, and matters only if the result is small.
const WORTH_MINIMIZING: usize = 72;
const MEMORY_LIMIT: usize = 1 << 20;

const TOO_LARGE: &str = "this pattern needs too large an automaton to match in linear time; \
    anchor it with `^`, split it into several, or bound a length with `.chars().count()`";

/// State 0 is the start.
struct Machine {
    class_of: [usize; 256],
    states: Vec<State>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    accepts: bool,
    /// By class.
    next: Vec<usize>,
}

pub fn build(tree: &Hir) -> Result<TokenStream, &'static str> {
    // The search skips whole characters, not bytes, or `\B` would match inside one.
    let skip = Hir::repetition(Repetition {
        min: 0,
        max: None,
        greedy: true,
        sub: Box::new(Hir::dot(Dot::AnyChar)),
    });
    let anchored = tree.properties().look_set_prefix().contains(Look::Start);
    let search = Hir::concat(if anchored { vec![tree.clone()] } else { vec![skip, tree.clone()] });

    let by_lead = by_lead_byte(&search);
    let mut machine = determinize(by_lead.as_ref().unwrap_or(&search)).ok_or(TOO_LARGE)?;
    if machine.states.len() <= WORTH_MINIMIZING {
        machine.minimize();
    }
    if let Some(chain) = machine.chain() {
        return Ok(chain);
    }
    if by_lead.is_some() {
        machine.pass_over_continuations();
    }
    if machine.states.len() <= PACKED_STATES {
        Ok(machine.packed())
    } else {
        machine.tabled().ok_or(TOO_LARGE)
    }
}

/// The pattern over each character's first byte alone, if it treats all characters beyond ASCII
/// alike, as most do. That spares it the states that spell out UTF-8, several for each class.
fn by_lead_byte(tree: &Hir) -> Option<Hir> {
    let each = |trees: &[Hir]| trees.iter().map(by_lead_byte).collect::<Option<Vec<_>>>();
    Some(match tree.kind() {
        HirKind::Literal(literal) if !literal.0.is_ascii() => return None,
        HirKind::Class(Class::Unicode(class)) if !class.is_ascii() => {
            let mut outside = class.clone();
            outside.negate();
            let mut bytes = outside.to_byte_class()?;
            bytes.negate();
            Hir::class(Class::Bytes(bytes))
        }
        HirKind::Repetition(repeat) => Hir::repetition(repeat.with(by_lead_byte(&repeat.sub)?)),
        HirKind::Capture(capture) => by_lead_byte(&capture.sub)?,
        HirKind::Concat(parts) => Hir::concat(each(parts)?),
        HirKind::Alternation(parts) => Hir::alternation(each(parts)?),
        HirKind::Empty | HirKind::Literal(_) | HirKind::Class(_) | HirKind::Look(_) => tree.clone(),
    })
}

/// Numbers values in the order in which they are first seen.
struct Numbering<T> {
    numbers: HashMap<T, usize>,
    values: Vec<T>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn new() -> Self {
        Self { numbers: HashMap::new(), values: Vec::new() }
    }

    fn number(&mut self, value: T) -> usize {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() - 1
        })
    }
}

fn determinize(tree: &Hir) -> Option<Machine> {
    let config = thompson::Config::new()
        .utf8(false)
        .which_captures(WhichCaptures::None)
        .nfa_size_limit(Some(MEMORY_LIMIT));
    let nfa = thompson::Compiler::new().configure(config).build_from_hir(tree).ok()?;
    let config = dense::Config::new()
        .start_kind(StartKind::Anchored)
        .match_kind(MatchKind::All)
        .accelerate(false)
        .dfa_size_limit(Some(MEMORY_LIMIT))
        .determinize_size_limit(Some(8 * MEMORY_LIMIT));
    let dfa = dense::Builder::new().configure(config).build_from_nfa(&nfa).ok()?;

    let class_of: [usize; 256] =
        std::array::from_fn(|byte| dfa.byte_classes().get(byte as u8).into());
    let samples: Vec<u8> =
        dfa.byte_classes().representatives(..).filter_map(|unit| unit.as_u8()).collect();
    // `None` is the state of having matched, which nothing that follows undoes.
    let mut found: Numbering<Option<StateID>> = Numbering::new();
    found.number(Some(dfa.start_state(&start::Config::new().anchored(Anchored::Yes)).ok()?));
    let mut states = Vec::new();
    while let Some(&state) = found.values.get(states.len()) {
        let step = |byte: &u8| {
            state
                .map(|state| dfa.next_state(state, *byte))
                .filter(|next| !dfa.is_match_state(*next))
        };
        let next = samples.iter().map(|byte| found.number(step(byte))).collect();
        states.push(State {
            accepts: state.is_none_or(|state| dfa.is_match_state(dfa.next_eoi_state(state))),
            next,
        });
    }
    Some(Machine { class_of, states })
}

impl Machine {
    /// Splits groups of states until the members of each behave alike.
    fn minimize(&mut self) {
        let mut group_of = vec![0; self.states.len()];
        loop {
            let mut groups = Numbering::new();
            let behaviour = |state: &State| State {
                accepts: state.accepts,
                next: state.next.iter().map(|next| group_of[*next]).collect(),
            };
            let refined: Vec<usize> =
                self.states.iter().map(|state| groups.number(behaviour(state))).collect();
            if refined == group_of {
                self.states = groups.values;
                return;
            }
            group_of = refined;
        }
    }

    /// Makes the bytes that continue a character change nothing.
    fn pass_over_continuations(&mut self) {
        self.class_of[0x80..0xC0].fill(self.states[0].next.len());
        self.states.iter_mut().enumerate().for_each(|(index, state)| state.next.push(index));
    }

    /// If the machine is one short chain of ASCII classes.
    fn chain(&self) -> Option<TokenStream> {
        let is_dead = |index: usize| {
            !self.states[index].accepts && self.states[index].next.iter().all(|next| *next == index)
        };
        let (mut places, mut state, mut place) = ([0u64; 256], &self.states[0], 0);
        let mut lengths = u128::from(state.accepts);
        while let Some(live) = state.next.iter().copied().find(|next| !is_dead(*next)) {
            if place == u64::BITS || state.next.iter().any(|next| *next != live && !is_dead(*next))
            {
                return None;
            }
            for (byte, places) in places.iter_mut().enumerate() {
                *places |= u64::from(state.next[self.class_of[byte]] == live) << place;
            }
            (state, place) = (&self.states[live], place + 1);
            lengths |= u128::from(state.accepts) << place;
        }
        let words = Literal::byte_string(places.map(u64::to_le_bytes).as_flattened());
        places[0x80..]
            .iter()
            .all(|places| *places == 0)
            .then(|| quote!(__c::op::Chain::<#lengths> { words: #words }))
    }

    fn packed(&self) -> TokenStream {
        let states = || self.states.iter().enumerate();
        let word = |class: usize| {
            states()
                .map(|(index, state)| (6 * state.next[class] as u64) << (6 * index))
                .sum::<u64>()
        };
        let by_class: Vec<[u8; 8]> =
            (0..self.states[0].next.len()).map(|class| word(class).to_le_bytes()).collect();
        let words = Literal::byte_string(self.class_of.map(|class| by_class[class]).as_flattened());
        let accepting: u64 =
            states().map(|(index, state)| u64::from(state.accepts) << (6 * index)).sum();
        quote!(__c::op::Packed { accepting: #accepting, words: #words })
    }

    fn tabled(&self) -> Option<TokenStream> {
        // Bytes that every state treats alike share a column.
        let mut columns: Numbering<Vec<usize>> = Numbering::new();
        let column = |class: usize| {
            columns.number(self.states.iter().map(|state| state.next[class]).collect())
        };
        let column_of: Vec<usize> = (0..self.states[0].next.len()).map(column).collect();
        let width = columns.values.len() + 1;

        let mut rows = Vec::new();
        for (index, state) in self.states.iter().enumerate() {
            for cell in std::iter::once(state.accepts.into())
                .chain(columns.values.iter().map(|column| column[index] * width))
            {
                rows.extend(u16::try_from(cell).ok()?.to_le_bytes());
            }
        }
        let classes = self
            .class_of
            .iter()
            .map(|class| u8::try_from(column_of[*class] + 1).ok())
            .collect::<Option<Vec<u8>>>()?;
        let (classes, rows) = (Literal::byte_string(&classes), Literal::byte_string(&rows));
        Some(quote!(__c::op::Tabled { classes: #classes, rows: #rows }))
    }
}
