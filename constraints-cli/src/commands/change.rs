//! `migrate`, `revert` and `baseline`.

use constraints::migrate::{ErrorKind, Migration, Migrator, State};
use serde_json::json;

use super::{Project, describe, generated};
use crate::arguments::{Baseline, Migrate, Revert, Run};
use crate::outcome::{Failure, Report, Status, note};
use crate::{confirm, losses, progress};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Up,
    Down,
}

fn report(done: &str, migrations: &[Migration], otherwise: &str) -> Report {
    let text: String = migrations.iter().map(|it| format!("{done} {}\n", it.name())).collect();
    let json = json!({ done: migrations.iter().map(describe).collect::<Vec<_>>() });
    Report::new(json, if text.is_empty() { otherwise } else { &text })
}

impl Project<'_> {
    pub async fn migrate(mut self, Migrate { to, run }: &Migrate) -> Result<Report, Failure> {
        self.check(*to).await?;
        let wanted = self.with(State::Pending).filter(|it| to.is_none_or(|to| it.version() <= to));
        let mut plan: Vec<Migration> = wanted.cloned().collect();
        self.check_steps_are_placed(&plan)?;
        self.check_sqlx(&plan).await?;
        if run.dry_run {
            return Ok(self.dry_run(&plan, Direction::Up));
        }
        // The stand-in for a step fails, which ends the run there.
        plan.truncate(plan.iter().position(Migration::is_step).unwrap_or(plan.len()));
        if self.may_have_more_steps && !plan.is_empty() {
            note(
                "warning: this database has had data steps, and neither their source nor a .step file is here, so a \
                 new one would go unnoticed",
            );
        }
        if !run.yes && self.has_tables().await? {
            self.confirm(&plan, Direction::Up).await?;
        }
        self.run(run, *to, Direction::Up).await
    }

    pub async fn revert(mut self, Revert { to, run }: &Revert) -> Result<Report, Failure> {
        self.check(*to).await?;
        let to = to.unwrap_or_else(|| self.before_newest());
        let plan: Vec<Migration> =
            self.with(State::Applied).rev().filter(|it| it.version() > to).cloned().collect();
        if let Some(step) = plan.iter().find(|it| it.is_step()) {
            let message = format!(
                "nothing was reverted, since the data step {} follows version {}, and only your program can revert \
                 it. Call `revert_to({to})` there",
                step.name(),
                step.version(),
            );
            return Err(Failure::new(Status::Stopped, message));
        }
        // Where a file has no reverse, the runner refuses before it changes anything.
        let is_possible = plan.iter().all(|it| self.sql(it, true).is_some());
        if run.dry_run {
            return Ok(self.dry_run(&plan, Direction::Down));
        }
        if !run.yes && is_possible {
            self.confirm(&plan, Direction::Down).await?;
        }
        self.run(run, Some(to), Direction::Down).await
    }

    pub async fn baseline(self, Baseline { version, force }: &Baseline) -> Result<Report, Failure> {
        self.check(*version).await?;
        let files = || self.migrations.iter().filter_map(|it| Some((it, self.sql(it, false)?)));
        let version =
            version.unwrap_or_else(|| files().next_back().map_or(0, |(it, _)| it.version()));
        let plan: Vec<Migration> =
            self.with(State::Pending).filter(|it| it.version() <= version).cloned().collect();
        self.check_steps_are_placed(&plan)?;
        let is_described =
            !files().any(|(it, sql)| it.version() > version && generated(sql).is_some());
        let folder = &self.options.migrations;
        let client = &mut self.database.client;
        let recorded = if *force {
            self.migrator.force_baseline(client, version).await
        } else if is_described && folder.join("schema.json").exists() {
            self.migrator
                .baseline_checked(client, version, &constraints::build::snapshot(folder)?)
                .await
        } else {
            self.migrator.baseline(client, version).await
        };
        match recorded {
            Err(error) if error.kind() == ErrorKind::History => {
                Err(Failure::from(error).advise("To record them all the same, pass --force."))
            }
            Err(error) => Err(error.into()),
            Ok(()) => Ok(report("recorded", &self.changed().await?, "nothing to record")),
        }
    }

    /// Fails if the history and the folder disagree, or no file has the version.
    async fn check(&self, version: Option<i64>) -> Result<(), Failure> {
        if !self.is_consistent() {
            self.migrator.dry_run(&self.database.client).await?;
        }
        match version.filter(|it| *it != 0 && self.migrator.__sql(*it, false).is_none()) {
            Some(version) => Err(Failure::usage(format!("no migration has version {version}"))),
            None => Ok(()),
        }
    }

    fn check_steps_are_placed(&self, plan: &[Migration]) -> Result<(), Failure> {
        let Some(last) = plan.last() else { return Ok(()) };
        let mut steps = self.unplaced.iter();
        let Some(step) = steps.find(|it| it.after.is_none_or(|after| after <= last.version()))
        else {
            return Ok(());
        };
        let message = format!(
            "nothing was changed, since {} adds a data step whose version or name is no literal. Run the migrations \
             from your program, or mark each step with an empty file such as {}",
            step.source.display(),
            self.options.migrations.join("0003_fill_handles.step").display(),
        );
        Err(Failure::new(Status::Stopped, message))
    }

    /// sqlx's runner keeps a history of its own, and what it has applied must not run twice.
    async fn check_sqlx(&self, plan: &[Migration]) -> Result<(), Failure> {
        let client = &self.database.client;
        let exists = "SELECT WHERE has_table_privilege(to_regclass('_sqlx_migrations'), 'SELECT')";
        if plan.is_empty() || client.query_typed(exists, &[]).await?.is_empty() {
            return Ok(());
        }
        let rows = client
            .query_typed("SELECT version, description FROM _sqlx_migrations WHERE success", &[])
            .await?;
        // Another folder's migration may have the same number.
        let is_applied = |it: &&Migration| {
            let description = it.name().split_once('_').map(|(_, words)| words.replace('_', " "));
            rows.iter().any(|row| {
                row.try_get(0).ok() == Some(it.version()) && row.try_get(1).ok() == description
            })
        };
        let Some(newest) = plan.iter().rfind(is_applied) else { return Ok(()) };
        let message = format!(
            "sqlx has applied {} to this database already. Go on with sqlx's runner, or change to this one with \
             `cargo constraints baseline {}`",
            newest.name(),
            newest.version(),
        );
        Err(Failure::new(Status::Differs, message))
    }

    /// An empty database has nothing to lose.
    async fn has_tables(&self) -> Result<bool, Failure> {
        let sql = "SELECT FROM pg_class WHERE relkind IN ('r', 'p')
                   AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace) LIMIT 1";
        Ok(!self.database.client.query_typed(sql, &[]).await?.is_empty())
    }

    /// The version before the newest applied migration, all of whose parts go together.
    fn before_newest(&self) -> i64 {
        let mut files = self.with(State::Applied).rev().filter(|it| !it.is_step());
        files.find(|it| self.sql(it, false).and_then(generated).is_none_or(|part| part == 1));
        files.next().map_or(0, Migration::version)
    }

    fn dry_run(&self, plan: &[Migration], direction: Direction) -> Report {
        let sql = |it| self.sql(it, direction == Direction::Down);
        let section = |it| {
            let absent = match Migration::is_step(it) {
                true => "-- A data step, which only your program can run.",
                false => "-- It has no down file, so it cannot be reverted.",
            };
            format!("-- {}\n{}\n\n", it.name(), sql(it).unwrap_or(absent).trim_end())
        };
        let each =
            |it| json!({ "version": Migration::version(it), "name": it.name(), "sql": sql(it) });
        let json = json!({ "planned": plan.iter().map(each).collect::<Vec<_>>() });
        Report::new(json, plan.iter().map(section).collect::<String>())
    }

    async fn confirm(&self, plan: &[Migration], direction: Direction) -> Result<(), Failure> {
        let is_reverse = direction == Direction::Down;
        let mut lines = String::new();
        for (at, migration) in plan.iter().enumerate() {
            let mut sql = self.sql(migration, is_reverse).unwrap_or_default();
            // A migration's first part declares the losses, and a later one causes them.
            if let Some(part) = generated(sql).filter(|_| at == 0 && !is_reverse) {
                sql = self
                    .migrator
                    .__sql(migration.version() - i64::from(part) + 1, false)
                    .unwrap_or(sql);
            }
            let losses = losses::of(sql, is_reverse);
            lines.extend(losses.iter().map(|loss| format!("\n  {}: {loss}", migration.name())));
        }
        if lines.is_empty() {
            return Ok(());
        }
        let warning = format!("this would lose data in {}:{lines}", self.database.address);
        // On another thread, so that Ctrl-C is noticed.
        let answer = tokio::task::spawn_blocking(move || confirm::ask(&warning)).await;
        answer.map_err(|error| Failure::new(Status::Failed, error.to_string()))?
    }

    async fn run(
        &mut self,
        run: &Run,
        to: Option<i64>,
        direction: Direction,
    ) -> Result<Report, Failure> {
        let migrator =
            run.lock_timeout.into_iter().fold(self.migrator.clone(), Migrator::lock_timeout);
        let migrator = run.retries.into_iter().fold(migrator, Migrator::retries);
        let client = &mut self.database.client;
        let work = async {
            match (direction, to) {
                (Direction::Up, None) => migrator.run(client).await,
                (Direction::Up, Some(to)) => migrator.run_to(client, to).await,
                (Direction::Down, to) => migrator.revert_to(client, to.unwrap_or_default()).await,
            }
        };
        let (done, nothing) = match direction {
            Direction::Up => ("applied", "nothing to apply"),
            Direction::Down => ("reverted", "nothing to revert"),
        };
        match progress::of(&self.database.address, self.database.pid, work).await {
            Ok(migrations) => Ok(report(done, &migrations, nothing)),
            Err(error) => {
                let failure = match error.kind() {
                    ErrorKind::Step => Failure::from(error).advise(
                        "What comes before it is done. Run the migrations from your program.",
                    ),
                    _ => error.into(),
                };
                Ok(report(done, &self.changed().await.unwrap_or_default(), "")
                    .failed(Some(failure)))
            }
        }
    }

    /// The migrations whose state is another than when the command began.
    async fn changed(&self) -> Result<Vec<Migration>, Failure> {
        let mut now = self.migrator.status(&self.database.client).await?;
        now.retain(|it| !self.migrations.contains(it));
        Ok(now)
    }
}
