//! The models, and the migrations that lead to them.

pub mod models;

use constraints::migrate::{Backfill, Batch, DataStep, Migrator, StepResult};

pub fn migrator() -> Migrator {
    constraints::embedded_migrations!().backfill(
        3,
        "fill_handles",
        Backfill::of("guest"),
        FillHandles,
    )
}

/// Gives each guest a handle made of their name and number.
struct FillHandles;

impl DataStep for FillHandles {
    async fn up(&self, batch: &Batch<'_>) -> StepResult {
        let sql = format!(
            "SELECT id, name FROM guest WHERE {} AND handle IS NULL FOR UPDATE",
            batch.condition()
        );
        let (mut ids, mut handles) = (Vec::new(), Vec::new());
        for row in batch.transaction().query(&sql, &[]).await? {
            let (id, name): (i64, &str) = (row.try_get(0)?, row.try_get(1)?);
            ids.push(id);
            handles.push(format!("{}-{id}", name.to_lowercase().replace(' ', "-")));
        }
        let sql = "UPDATE guest SET handle = new.handle
                   FROM unnest($1::bigint[], $2::text[]) AS new (id, handle) WHERE guest.id = new.id";
        batch.transaction().execute(sql, &[&ids, &handles]).await?;
        Ok(())
    }

    /// The handles go with their column.
    async fn down(&self, _: &Batch<'_>) -> StepResult {
        Ok(())
    }
}
