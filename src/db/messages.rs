//! The message tables that writes use, with no list of models from the caller.

use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use constraints_core::model::describe::Description;
use constraints_core::model::schema;
use constraints_core::report::messages;
use constraints_core::{Messages, Violations};

use crate::__private::Registered;
use crate::Schema;

static INSTALLED: RwLock<Option<Arc<Messages>>> = RwLock::new(None);

/// The entries of every model in the program.
pub static LINKED: LazyLock<Messages> = LazyLock::new(|| schema::messages(linked_models()));

impl Schema {
    /// Makes this schema's overrides, added messages and partitions apply to the errors of every
    /// write and transaction in the process, in place of those of a schema installed before.
    ///
    /// Writes give the declared violations without it, also for models that the schema lacks.
    ///
    /// ```
    /// let taken = constraints::Message::for_constraint("legacy_user", "login_key").text("That login is taken.");
    /// constraints::schema![]?.add_message(taken)?.install();
    /// # Ok::<_, constraints::SchemaError>(())
    /// ```
    pub fn install(&self) {
        let messages = Some(Arc::new(self.messages.clone()));
        *INSTALLED.write().unwrap_or_else(PoisonError::into_inner) = messages;
    }
}

pub fn installed() -> Option<Arc<Messages>> {
    INSTALLED.read().unwrap_or_else(PoisonError::into_inner).clone()
}

pub fn linked_models() -> impl Iterator<Item = &'static Description> {
    inventory::iter::<Registered>.into_iter().map(|model| model.0())
}

pub fn reword(violations: &Violations) -> Violations {
    installed().map_or_else(|| violations.clone(), |table| messages::reword(&table, violations))
}
