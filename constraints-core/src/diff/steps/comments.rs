//! The comments on tables, views and columns that stay. Others come and go with what they are on.

use super::Steps;
use crate::catalog::View;
use crate::diff::fact::Fact;
use crate::diff::graph::{Step, Timing};
use crate::diff::{Change, Pair, Relation};

impl<'c> Steps<'_, 'c> {
    fn comment(
        &mut self,
        on: Relation<'c>,
        column: Option<&'c str>,
        [from, to]: [&'c Option<String>; 2],
        timing: Timing,
    ) -> Option<&mut Step<'c>> {
        let change = Change::Comment { on, column, from: from.as_deref(), to: to.as_deref() };
        (from != to).then(|| self.alter(change, timing))
    }

    pub fn comments(&mut self, pair: &Pair<'c>) {
        let on = Relation::Table(pair.id);
        self.comment(on, None, [&pair.old.comment, &pair.new.comment], Timing::EARLY);
        for &(old, new) in &pair.kept {
            let (column, is_there) = (Some(&*new.name), || Fact::Column(pair.id, new.name.clone()));
            if !pair.rebuilt.contains(&*old.name) {
                self.comment(on, column, [&old.comment, &new.comment], Timing::EARLY);
                continue;
            }
            // The column is dropped and added again, which stops at any comment that is still on it.
            if let Some(step) = self.comment(on, column, [&old.comment, &None], Timing::LATEST) {
                step.needs_by_commit([is_there()])
                    .gives([Fact::ColumnUnused(pair.id, new.name.clone())]);
            }
            if let Some(step) = self.comment(on, column, [&None, &new.comment], Timing::EARLY) {
                step.needs([is_there()]);
            }
        }
    }

    pub fn view_comments(&mut self, old: &'c View, new: &'c View) {
        let on = Relation::View(&new.name);
        self.comment(on, None, [&old.comment, &new.comment], Timing::EARLY);
        for column in &new.columns {
            let before = old
                .columns
                .iter()
                .find(|it| it.name == column.name)
                .map_or(&None, |it| &it.comment);
            self.comment(on, Some(&column.name), [before, &column.comment], Timing::EARLY);
        }
    }
}
