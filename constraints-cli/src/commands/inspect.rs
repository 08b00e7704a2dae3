//! `status`, `audit` and `drift`, which only read.

use constraints::migrate::{self, Drift, Migration, State};
use constraints_core::report::wording::counted;
use serde_json::json;
use tokio_postgres::Client;

use super::{Project, applied_at, describe, word};
use crate::arguments::Options;
use crate::outcome::{Failure, Report, Status, broken_rule, note};
use crate::progress;

impl Project<'_> {
    pub fn status(&self, check: bool) -> Report {
        let line = |it: &Migration| {
            let step = if it.is_step() { " (a data step)" } else { "" };
            let at = applied_at(it).unwrap_or_default();
            format!("{:<8} {at:<20}  {}{step}\n", word(it.state()), it.name())
        };
        let text: String = self.migrations.iter().map(line).collect();
        for step in &self.unplaced {
            note(format_args!("{} has a data step that may be pending", step.source.display()));
        }
        let pending = self.with(State::Pending).count();
        let migrations: Vec<_> = self.migrations.iter().map(describe).collect();
        Report::new(
            json!({ "migrations": migrations, "pending": pending }),
            format!("{text}{pending} pending"),
        )
        .differs_if(!self.is_consistent() || (check && pending > 0))
    }

    pub(super) fn is_consistent(&self) -> bool {
        let is_sound =
            |it: &Migration| matches!(it.state(), State::Applied | State::Pending | State::Ahead);
        self.migrations.iter().all(is_sound)
    }

    pub async fn audit(self, strict: bool) -> Result<Report, Failure> {
        let database = &*self.database;
        let audit =
            progress::of(&database.address, database.pid, self.migrator.audit(&database.client))
                .await?;
        let (broken, unchecked) = (audit.broken_rules(), audit.unchecked());
        let pending = counted(self.with(State::Pending).count(), "pending migration");
        let text = match (broken, unchecked) {
            ([], []) => format!("no stored row breaks a rule of the {pending}"),
            _ => audit.to_string(),
        };
        if let Some(step) = self.with(State::Pending).find(|it| it.is_step() && !broken.is_empty())
        {
            note(format_args!(
                "the data step {} has not run, and may mend some of these rows",
                step.name()
            ));
        }
        // An audit that the role may not run must not pass for a clean one.
        let denied =
            unchecked.iter().find(|it| broken.is_empty() && it.contains("(SQLSTATE 42501)"));
        let json = json!({ "broken_rules": broken.iter().map(broken_rule).collect::<Vec<_>>(), "unchecked": unchecked });
        Ok(Report::new(json, text)
            .differs_if(!broken.is_empty() || (strict && !unchecked.is_empty()))
            .failed(denied.map(|it| Failure::new(Status::Access, format!("cannot audit {it}")))))
    }
}

pub async fn drift(options: &Options, client: &mut Client) -> Result<Report, Failure> {
    let schema = constraints::build::snapshot(&options.migrations)?;
    let found = migrate::drift(client, &schema).await?;
    let describe = |it: &Drift| json!({ "kind": word(it.kind()), "object": it.object(), "other_name": it.other_name(), "message": it.to_string() });
    let text = match &found[..] {
        [] => "the database matches the snapshot".to_owned(),
        found => found.iter().map(|it| format!("{it}\n")).collect(),
    };
    let json = json!({ "drift": found.iter().map(describe).collect::<Vec<_>>() });
    Ok(Report::new(json, text).differs_if(!found.is_empty()))
}
