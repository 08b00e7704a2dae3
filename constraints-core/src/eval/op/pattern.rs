//! Regular expressions. The macro gives each in PostgreSQL's syntax, and as an automaton.

use crate::eval::outcome::Absent;
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, Expression};

/// A deterministic automaton over bytes. It starts in state 0.
pub trait Automaton {
    fn accepts(&self, text: &[u8]) -> bool;
}

/// Up to 64 ASCII characters, each from a class of its own, as in a postcode or a user name. Bit `n`
/// of `LENGTHS` is set if the text may have `n` of them.
pub struct Chain<const LENGTHS: u128> {
    /// A little-endian word for each byte, with a bit set for each place where it may stand.
    pub words: &'static [u8; 2048],
}

impl<const LENGTHS: u128> Automaton for Chain<LENGTHS> {
    #[inline]
    fn accepts(&self, text: &[u8]) -> bool {
        let words = self.words.as_chunks::<8>().0;
        let step = |fits: u64, byte: &u8| {
            fits.rotate_right(1) & u64::from_le_bytes(words[usize::from(*byte)])
        };
        // With one length, the compiler then knows it and writes the loop out.
        let may_have = match LENGTHS.is_power_of_two() {
            true => text.len() == LENGTHS.trailing_zeros() as usize,
            false => text.len() <= 64 && LENGTHS >> text.len() & 1 == 1,
        };
        // From the last byte back, each one's bit comes to rest on bit 0. A shift in place of
        // the rotation would clear the bit of the 64th.
        may_have && text.iter().rfold(u64::MAX, step) & 1 == 1
    }
}

/// Up to ten states. All of a byte's transitions fit one word, six bits each, and a
/// state is the offset of its own. So a step is one shift, and no load waits for the step before.
pub struct Packed {
    /// Bit `offset` is set for each state that accepts at the end of the text.
    pub accepting: u64,
    /// A little-endian word for each byte.
    pub words: &'static [u8; 2048],
}

impl Automaton for Packed {
    #[inline]
    fn accepts(&self, text: &[u8]) -> bool {
        let words = self.words.as_chunks::<8>().0;
        let step =
            |state: u64, byte: &u8| u64::from_le_bytes(words[usize::from(*byte)]) >> (state & 63);
        let (eights, rest) = text.as_chunks::<8>();
        let state = eights.iter().fold(0, |state, eight| eight.iter().fold(state, step));
        self.accepting >> (rest.iter().fold(state, step) & 63) & 1 == 1
    }
}

/// Any number of states. A state is the index of its row.
pub struct Tabled {
    /// The column for each byte. Column 0 is for the end of the text.
    pub classes: &'static [u8; 256],
    /// Rows of little-endian states. The entry in column 0 is 1 if the state accepts.
    pub rows: &'static [u8],
}

impl Automaton for Tabled {
    #[inline]
    fn accepts(&self, text: &[u8]) -> bool {
        let cells = self.rows.as_chunks::<2>().0;
        let cell = |state: u16, column: u8| {
            u16::from_le_bytes(cells[usize::from(state) + usize::from(column)])
        };
        cell(text.iter().fold(0, |state, byte| cell(state, self.classes[usize::from(*byte)])), 0)
            == 1
    }
}

#[inline]
pub fn is_match<M: Mode>(
    text: &Term<'_, M, String>,
    pattern: &'static str,
    automaton: &impl Automaton,
) -> Truth<M> {
    text.strict(
        Effect::Pure,
        |text| Ok(automaton.accepts(text.as_bytes())),
        |text| Binary::Matches.of(text, Expression::text(pattern)),
    )
}

macro_rules! posix_matches {
    ($($function:ident $operator:ident)*) => {$(
        /// `surely` accepts what matches in every locale. `possibly` accepts what matches in some,
        /// and is given if that is more.
        #[inline]
        pub fn $function<M: Mode>(
            text: &Term<'_, M, String>,
            pattern: &'static str,
            surely: &impl Automaton,
            possibly: Option<&dyn Automaton>,
        ) -> Truth<M> {
            let matches = |text: &[u8]| match surely.accepts(text) {
                false if possibly.is_some_and(|it| it.accepts(text)) => Err(Absent::Left),
                matches => Ok(matches),
            };
            let build = |text| Binary::$operator.of(text, Expression::text(pattern));
            text.strict(Effect::Pure, |text| matches(text.as_bytes()), build)
        }
    )*};
}

posix_matches!(is_posix_match Matches is_posix_match_ignoring_case MatchesIgnoringCase);
