//! An expression of the user's inside a statement of the library's.

use constraints_core::sql::escape;
use constraints_core::sql::lexer::{self, Class};

use crate::db::error::{Error, ErrorKind};
use crate::driver::Param;

/// An expression whose parameters are numbered from `$1`.
#[derive(Clone)]
pub struct Sql {
    pub text: String,
    pub params: Vec<Param>,
}

impl Sql {
    pub fn new(text: &str, params: impl IntoIterator<Item = Param>) -> Self {
        Self { text: escape::raw(text), params: params.into_iter().collect() }
    }

    /// Moves the parameters to the end of the statement's, and gives the text with their new numbers.
    pub fn bind(self, all: &mut Vec<Param>) -> Result<String, Error> {
        let mistake = |problem: &str| {
            Error::new(ErrorKind::Usage, format!("the expression `{}` {problem}", self.text))
        };
        let (mut bound, mut used) = (String::new(), vec![false; self.params.len()]);
        let (tokens, mut copied, mut depth) = (lexer::tokens(&self.text), 0, Some(0_usize));
        for (at, token) in tokens.iter().enumerate() {
            if token.is("(") {
                depth = depth.map(|depth| depth + 1);
            } else if token.is(")") {
                depth = depth.and_then(|depth| depth.checked_sub(1));
            } else if token.is("$")
                && let Some(digits) = tokens.get(at + 1).filter(|it| it.class == Class::Literal)
            {
                let number = digits.text.parse().ok().filter(|it| (1..=used.len()).contains(it));
                let number: usize = number
                    .ok_or_else(|| mistake(&format!("was given no value for ${}", digits.text)))?;
                used[number - 1] = true;
                bound += &self.text[copied..token.start];
                bound += &self.params[number - 1].place(all.len() + number);
                copied = digits.end();
            }
        }
        // `a) OR (b` would reach past the primary key, to every row.
        if depth != Some(0) {
            return Err(mistake("has unbalanced parentheses"));
        }
        if let Some(unused) = used.iter().position(|used| !used) {
            return Err(mistake(&format!("was given a value for ${}, which it lacks", unused + 1)));
        }
        all.extend(self.params);
        Ok(bound + &self.text[copied..])
    }
}
