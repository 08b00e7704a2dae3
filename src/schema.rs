//! A set of models: their DDL and their message table.

use std::fmt;

use constraints_core::catalog::Catalog;
use constraints_core::dialect::postgres::ddl;
use constraints_core::model::describe::Description;
use constraints_core::report::messages;
use constraints_core::{Message, Messages, SchemaError, Violations};

use crate::RawSql;

/// Puts models together as a [`Schema`], in any order.
///
/// It gives `Result<Schema, SchemaError>`. The error lists what no single model can know: two models
/// on one table, indexes that share a name, or a foreign key to a model that is not listed.
///
/// ```
/// use constraints::Model;
///
/// #[derive(Model)]
/// struct Tag {
///     #[constraint(unique)]
///     name: String,
/// }
///
/// let schema = constraints::schema![Tag]?;
/// assert!(schema.create_sql().contains(r#"CONSTRAINT "tag_name_key" UNIQUE ("name")"#));
/// # Ok::<_, constraints::SchemaError>(())
/// ```
#[macro_export]
macro_rules! schema {
    ($($model:ty),* $(,)?) => {
        $crate::__private::of_models(&[$(<$model as $crate::__private::Model>::__description()),*])
    };
}

/// A set of models, made by [`schema!`].
#[derive(Clone)]
pub struct Schema {
    /// In order of table name.
    pub(crate) models: Vec<&'static Description>,
    pub(crate) catalog: Catalog,
    pub(crate) messages: Messages,
}

/// What [`schema!`] expands to.
pub fn of_models(models: &[&'static Description]) -> Result<Schema, SchemaError> {
    let mut models = models.to_vec();
    models.sort_by_cached_key(|model| (model.declaration.name(), model.declaration.model));
    models.dedup_by(|a, b| std::ptr::eq(*a, *b));
    let catalog = constraints_core::model::schema::assemble(&models)?;
    Ok(Schema { messages: messages::of_models(models.iter().copied()), models, catalog })
}

impl Schema {
    /// The SQL that creates everything in an empty database. The same models always give the same text.
    #[must_use]
    pub fn create_sql(&self) -> String {
        ddl::script(&ddl::create_all(&self.catalog))
    }

    /// Adds an object that no model declares. Such objects are created in the order in which they are added.
    ///
    /// # Errors
    /// If the schema has an object of that name already, or its name or SQL is empty.
    pub fn with(mut self, object: RawSql) -> Result<Self, SchemaError> {
        let RawSql(object) = object;
        let name = &object.name;
        if self.catalog.objects.iter().any(|other| other.name == *name) {
            return Err(SchemaError::one(format!(
                "two raw SQL objects are named `{name}`; give one another name"
            )));
        }
        if [name, &object.create, &object.drop].iter().any(|text| text.is_empty()) {
            return Err(SchemaError::one(format!(
                "raw SQL object `{name}` needs a name, SQL that creates it and SQL that drops it"
            )));
        }
        self.catalog.objects.push(object);
        Ok(self)
    }

    /// The message table: every violation that the schema can give.
    #[must_use]
    pub fn messages(&self) -> &Messages {
        &self.messages
    }

    /// Changes the text, fields or code of a declared entry, in what this schema explains, lists
    /// and [rewords](Self::reword).
    ///
    /// # Errors
    /// If the schema has no such entry.
    pub fn override_message(mut self, message: Message) -> Result<Self, SchemaError> {
        messages::override_message(&mut self.messages, message).map(|()| self)
    }

    /// Adds an entry for a constraint that no model declares.
    ///
    /// # Errors
    /// If the message has no text, or the schema has such an entry already.
    pub fn add_message(mut self, message: Message) -> Result<Self, SchemaError> {
        messages::add_message(&mut self.messages, message).map(|()| self)
    }

    /// Applies this schema's overrides to what [`Model::validate`](crate::Model::validate) found,
    /// which knows only the model.
    #[must_use]
    pub fn reword(&self, violations: &Violations) -> Violations {
        messages::reword(&self.messages, violations)
    }

    /// Also explains errors whose constraint, and perhaps table, ends in `_` and a shard's number.
    #[must_use]
    pub fn with_shard_suffixes(mut self) -> Self {
        messages::allow_shard_suffixes(&mut self.messages);
        self
    }
}

/// A schema without models, for this workspace's tests and benchmarks, which make catalogs at run time.
#[cfg(feature = "__testing")]
#[doc(hidden)]
impl From<Catalog> for Schema {
    fn from(catalog: Catalog) -> Self {
        Self { models: Vec::new(), catalog, messages: messages::of_models(std::iter::empty()) }
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("schema!")?;
        f.debug_list()
            .entries(
                self.models
                    .iter()
                    .map(|model| fmt::from_fn(|f| f.write_str(model.declaration.model))),
            )
            .finish()
    }
}
