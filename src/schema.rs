//! A set of models: their DDL and their message table.

use std::fmt;

use constraints_core::catalog::{Catalog, Extension};
use constraints_core::dialect::postgres::ddl;
use constraints_core::model::describe::Description;
use constraints_core::model::schema;
use constraints_core::report::messages;
use constraints_core::{Message, Messages, SchemaError, SchemaErrorKind, Violations};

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
/// let schema: constraints::Schema = constraints::schema![Tag]?;
/// assert!(schema.create_sql().starts_with(r#"CREATE TABLE "tag""#));
/// # Ok::<_, constraints::SchemaError>(())
/// ```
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
    let catalog = schema::assemble(&models)?;
    Ok(Schema { messages: schema::messages(models.iter().copied()), models, catalog })
}

impl Schema {
    /// The SQL that creates everything in an empty database. The same models always give the same text.
    #[must_use]
    pub fn create_sql(&self) -> String {
        ddl::script(&ddl::create_all(&self.catalog))
    }

    /// Adds an object that no model declares. Such objects are created in the order in which they are added.
    ///
    /// ```
    /// # use constraints::Model;
    /// # #[derive(Model)]
    /// # struct Tag {
    /// #     #[constraint(unique)]
    /// #     name: String,
    /// # }
    /// let index = constraints::RawSql::new("by_size", "CREATE INDEX by_size ON tag (length(name))", "DROP INDEX by_size");
    /// let schema = constraints::schema![Tag]?.with(index)?;
    /// assert!(schema.create_sql().contains("CREATE INDEX by_size"));
    /// # Ok::<_, constraints::SchemaError>(())
    /// ```
    ///
    /// # Errors
    /// If the schema has an object of that name already, or its name or SQL is empty.
    pub fn with(mut self, object: RawSql) -> Result<Self, SchemaError> {
        let RawSql(object) = object;
        let name = &object.name;
        if self.catalog.objects.iter().any(|other| other.name == *name) {
            return Err(SchemaError::__new(
                SchemaErrorKind::DuplicateName,
                format!("two raw SQL objects are named `{name}`; give one another name"),
            ));
        }
        if [name, &object.create, &object.drop].iter().any(|text| text.is_empty()) {
            return Err(SchemaError::__new(
                SchemaErrorKind::InvalidRawSql,
                format!(
                    "raw SQL object `{name}` needs a name, SQL that creates it and SQL that drops it"
                ),
            ));
        }
        self.catalog.objects.push(object);
        Ok(self)
    }

    /// Adds an extension, which is created before everything else if the database lacks it. What
    /// `citext` columns and exclusions need comes without this.
    ///
    /// ```
    /// let schema = constraints::schema![]?.extension("pg_trgm");
    /// assert!(schema.create_sql().contains("pg_trgm"));
    /// # Ok::<_, constraints::SchemaError>(())
    /// ```
    #[must_use]
    pub fn extension(self, name: &str) -> Self {
        self.with_extension(Extension { name: name.to_owned(), schema: None })
    }

    /// As [`extension`](Self::extension), into this PostgreSQL schema.
    ///
    /// ```
    /// let schema = constraints::schema![]?.extension_in("pg_trgm", "extensions");
    /// assert!(schema.create_sql().contains(r#""extensions""#));
    /// # Ok::<_, constraints::SchemaError>(())
    /// ```
    #[must_use]
    pub fn extension_in(self, name: &str, schema: &str) -> Self {
        self.with_extension(Extension { name: name.to_owned(), schema: Some(schema.to_owned()) })
    }

    /// A database has each extension once, so the last schema that is named for it counts.
    fn with_extension(mut self, extension: Extension) -> Self {
        let all = &mut self.catalog.extensions;
        match all.binary_search_by(|it| it.name.cmp(&extension.name)) {
            Ok(at) => all[at].schema = extension.schema.or(all[at].schema.take()),
            Err(at) => all.insert(at, extension),
        }
        self
    }

    /// For `cargo constraints`.
    #[doc(hidden)]
    #[must_use]
    pub fn __catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The message table: every violation that the schema can give.
    #[must_use]
    pub fn messages(&self) -> &Messages {
        &self.messages
    }

    /// Changes the text, fields or code of a declared entry, in what this schema explains, lists
    /// and [rewords](Self::reword).
    ///
    /// ```
    /// # use constraints::Model;
    /// # #[derive(Model)]
    /// # struct Guest {
    /// #     #[constraint(check = age >= 18)]
    /// #     age: i16,
    /// # }
    /// let message = constraints::Message::for_constraint("guest", "guest_age_check").text("Adults only.");
    /// let schema = constraints::schema![Guest]?.override_message(message)?;
    /// assert!(schema.messages().iter().any(|it| it.message() == "Adults only."));
    /// # Ok::<_, constraints::SchemaError>(())
    /// ```
    ///
    /// # Errors
    /// If the schema has no such entry.
    pub fn override_message(mut self, message: Message) -> Result<Self, SchemaError> {
        messages::override_message(&mut self.messages, message).map(|()| self)
    }

    /// Adds an entry for a constraint that no model declares.
    ///
    /// ```
    /// let message = constraints::Message::for_constraint("ledger", "ledger_balances").text("The books must balance.");
    /// let schema = constraints::schema![]?.add_message(message)?;
    /// assert_eq!(schema.messages().iter().count(), 1);
    /// # Ok::<_, constraints::SchemaError>(())
    /// ```
    ///
    /// # Errors
    /// If the message has no text, or the schema has such an entry already.
    pub fn add_message(mut self, message: Message) -> Result<Self, SchemaError> {
        messages::add_message(&mut self.messages, message).map(|()| self)
    }

    /// Applies this schema's overrides to what [`Model::validate`](crate::Model::validate) found,
    /// which knows only the model.
    ///
    /// ```
    /// # use constraints::Model;
    /// # #[derive(Model)]
    /// # struct Guest {
    /// #     #[constraint(check = age >= 18)]
    /// #     age: i16,
    /// # }
    /// let message = constraints::Message::for_constraint("guest", "guest_age_check").text("Adults only.");
    /// let schema = constraints::schema![Guest]?.override_message(message)?;
    /// let refused = Guest { age: 3 }.validate().unwrap_err();
    /// assert_eq!(schema.reword(&refused).to_string(), "Adults only.");
    /// # Ok::<_, constraints::SchemaError>(())
    /// ```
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
        Self { models: Vec::new(), catalog, messages: Messages::default() }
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
