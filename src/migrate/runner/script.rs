//! Runs one SQL file, so that it can be killed at any point and run again.

use std::collections::HashMap;

use constraints_core::sql::statement::{self, Reader, Statement};

use super::history::{self, DONE, STARTED, Task};
use super::sequence::{Direction, Entry};
use super::session::Session;
use super::settings;
use super::transaction::{Block, Record};
use crate::migrate::Error;
use crate::migrate::file::{self, Control, SqlFile};

/// In a task's record, what follows this is the settings that it changed.
const SETTINGS: &str = "settings";

/// What a file without a transaction runs and records as one: a statement, or a `BEGIN .. COMMIT`.
pub struct Unit<'s> {
    /// Its task's name. That comes from the text, so a failed statement can be mended and the rest kept.
    pub name: String,
    pub block: Block<'s>,
}

impl<'s> Unit<'s> {
    fn lone_statement(&self) -> Option<Statement<'s>> {
        self.block.statements.first().copied().filter(|_| self.block.begin.is_none())
    }

    fn starts_with(&self, starts: &[&str]) -> bool {
        let mut reader = Reader::new(self.lone_statement().map_or("", |it| it.text));
        starts.iter().any(|words| reader.eat(words))
    }

    /// Whether its only effect goes with the session.
    pub fn sets_session_state(&self) -> bool {
        self.starts_with(&["SET", "RESET", "LOAD", "PREPARE", "DEALLOCATE", "DISCARD"])
            || self.starts_with(&["SELECT set_config", "SELECT pg_catalog . set_config"])
    }
}

fn units<'s>(statements: &[Statement<'s>]) -> Vec<Unit<'s>> {
    let (mut blocks, mut open) = (Vec::new(), None::<Block<'s>>);
    for &statement in statements {
        match (file::control(statement.text), &mut open) {
            (None, Some(block)) => block.statements.push(statement),
            (None, None) => blocks.push(Block { statements: vec![statement], ..Block::default() }),
            (Some(Control::Begin), None) => {
                open = Some(Block { begin: Some(statement.text), ..Block::default() });
            }
            // The server only warns of these.
            (Some(Control::Begin), Some(_)) | (Some(_), None) => {}
            (Some(end), Some(block)) => {
                block.rolls_back = end == Control::Rollback;
                let next = Block { begin: block.begin, ..Block::default() };
                blocks.extend(open.take());
                open = (end == Control::CommitAndChain).then_some(next);
            }
        }
    }
    // A folder with such a file is refused when it is read, unless the server reads strings otherwise.
    blocks.extend(open);
    let mut seen: HashMap<String, usize> = HashMap::new();
    let name = |block: Block<'s>| {
        let texts = block.begin.into_iter().chain(block.statements.iter().map(|it| it.text));
        let texts = texts.chain(block.rolls_back.then_some("ROLLBACK"));
        let checksum = history::checksum(&texts.collect::<Vec<_>>().join(";\n"));
        let count = seen.entry(checksum.clone()).and_modify(|count| *count += 1).or_insert(1);
        Unit { name: format!("{checksum} {count}"), block }
    };
    blocks.into_iter().map(name).collect()
}

impl Session<'_> {
    pub async fn run_file(
        &mut self,
        file: &SqlFile,
        all: &[SqlFile],
        direction: Direction,
    ) -> Result<(), Error> {
        let entry = Entry::File(file);
        let Some(script) = entry.script(direction) else { return Ok(()) };
        let statements = script.statements(self.standard_conforming_strings);
        let units = if script.transactional { Vec::new() } else { units(&statements) };
        self.drop_temporary_objects().await?;

        let progress = self.history.progress(&mut self.connection, entry, direction).await?;
        for (name, reached) in &progress {
            // The statement was cut off, and has since been mended or taken out.
            if reached[0] == STARTED && units.iter().all(|unit| unit.name != *name) {
                self.drop_unfinished(reached).await?;
            }
        }
        if script.transactional {
            if direction == Direction::Up {
                let earlier = &all[..all.partition_point(|it| it.version < file.version)];
                self.restore_indexes(&statements, earlier).await?;
            }
            let block = Block { statements, ..Block::default() };
            return self.run_block(&block, Record::Entry(entry, direction)).await;
        }

        let is_done = |unit: &&Unit<'_>| progress.get(&unit.name).is_some_and(|it| it[0] == DONE);
        let (finished, unfinished): (Vec<_>, Vec<_>) = units.iter().partition(is_done);
        let repeated = self.units_to_repeat(&finished, &unfinished).await?;
        let mut settings = self.settings.clone();
        for unit in &units {
            let task = Task { entry, direction, name: &unit.name };
            match progress.get(&unit.name).map(Vec::as_slice) {
                Some([_, marker, changes @ ..]) if marker == SETTINGS => {
                    self.execute(&settings::changes_sql(changes)).await?;
                }
                Some([done, ..]) if done == DONE => {
                    if !unit.sets_session_state() && !repeated.contains(&*unit.name) {
                        continue;
                    }
                    match self.run_unit(unit, task, None).await {
                        // This is the session that prepared it.
                        Err(error) if error.sqlstate() == Some("42P05") => {}
                        result => result?,
                    }
                }
                earlier => self.run_unit(unit, task, earlier).await?,
            }
            // A function or a block may have set something, which a later attempt needs without
            // running it again. A plain SET runs again, so its value stays out of the history.
            let before = settings;
            settings = before.read_again(&mut self.connection).await?;
            let changes = settings.changes_since(&before);
            if !changes.is_empty() && !unit.starts_with(&["SET", "RESET", "DISCARD"]) {
                let reached = [vec![DONE.to_owned(), SETTINGS.to_owned()], changes].concat();
                self.write_alone(Record::Task(task, Some(&reached))).await?;
            }
        }
        self.write_alone(Record::Entry(entry, direction)).await
    }

    async fn run_unit(
        &mut self,
        unit: &Unit<'_>,
        task: Task<'_>,
        earlier: Option<&[String]>,
    ) -> Result<(), Error> {
        let alone = unit.lone_statement();
        if let Some(statement) = alone.filter(|it| statement::is_concurrent(it.text)) {
            return self.run_alone(statement, task, earlier).await;
        }
        // With its record it runs exactly once. The server says if that cannot be.
        let result =
            self.run_block(&unit.block, Record::Task(task, Some(&[DONE.to_owned()]))).await;
        match (result, alone) {
            (Err(error), Some(statement))
                if matches!(error.sqlstate(), Some("25001" | "2D000")) =>
            {
                self.run_alone(statement, task, earlier).await
            }
            (result, _) => result,
        }
    }

    /// Whether a revert of this applied entry was begun, so that it is neither applied nor not.
    pub async fn is_half_reverted(&mut self, entry: Entry<'_>) -> Result<bool, Error> {
        Ok(!self.history.progress(&mut self.connection, entry, Direction::Down).await?.is_empty())
    }

    /// Takes back the concurrent work that an interrupted attempt at this pending file did.
    pub async fn abandon_file(&mut self, file: &SqlFile) -> Result<(), Error> {
        let entry = Entry::File(file);
        let progress = self.history.progress(&mut self.connection, entry, Direction::Up).await?;
        for reached in progress.values().filter(|reached| reached[0] == STARTED) {
            self.drop_unfinished(reached).await?;
        }
        let script = entry.script(Direction::Up).filter(|_| !progress.is_empty());
        let statements = script.map(|it| it.statements(self.standard_conforming_strings));
        for unit in units(&statements.unwrap_or_default()).iter().rev() {
            let (Some(reached), Some(statement)) =
                (progress.get(&unit.name), unit.lone_statement())
            else {
                continue;
            };
            let cannot_stop = unit.starts_with(&["DROP INDEX CONCURRENTLY"])
                || Reader::new(statement.text).concurrent_detach().is_some();
            if let Some(index) = self.built_by(statement.text, reached).await? {
                self.drop_index(&index).await?;
            } else if cannot_stop && entry.script(Direction::Down).is_some() {
                // What has begun cannot be stopped half-way; it is finished and then undone.
                self.run_file(file, &[], Direction::Up).await?;
                return self.run_file(file, &[], Direction::Down).await;
            }
        }
        self.write_alone(Record::Entry(entry, Direction::Down)).await
    }
}
