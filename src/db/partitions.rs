//! Teaches a schema the partitions of a database.

use constraints_core::report::messages;

use super::effects::Effects;
use super::error::Error;
use super::executor::Executor;
use super::explain::partitions;
use crate::Schema;

impl Schema {
    /// Reads the database's partitions, so that [`explain`](Self::explain) finds the declared rule
    /// behind an error that names a partition or one of its indexes. Call it again after adding
    /// partitions.
    ///
    /// The library's own writes need none of this: they look a partition up when an error names it.
    /// [Installing](Self::install) a schema that knows the partitions spares them that query.
    ///
    /// # Errors
    /// If the catalog cannot be read.
    pub async fn load_partitions<Via>(&mut self, db: &impl Executor<Via>) -> Result<(), Error> {
        let rows = db.connection().script(Effects::default(), partitions::query("true")).await?;
        messages::set_partitions(&mut self.messages, partitions::collect(&rows));
        Ok(())
    }
}
