//! What the tables need and no model can say: extensions, and raw SQL objects.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt::Write;

use constraints_core::catalog::{Extension, RawObject};
use constraints_core::dialect::postgres::ddl;
use constraints_core::sql::{escape, lexer};

use super::{Declared, File, Outline, index};
use crate::import::database::{
    Constraint, ConstraintKind, Function, Index, Name, Need, Object, Oid, Relation, Sequence, Type,
};
use crate::import::source::{long_string, string};

/// In the order in which they are created.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Schemas,
    BeforeTables,
    Partitions,
    AfterTables,
    ForeignKeys,
}

#[derive(Default)]
pub struct Objects {
    all: Vec<(Stage, RawObject)>,
    names: HashSet<String>,
    schemas: BTreeSet<String>,
}

impl Objects {
    pub fn add(&mut self, stage: Stage, name: &Name, create: String, drop: String) {
        self.schemas.insert(name.schema.clone());
        self.add_named(stage, name.to_string(), &create, &drop);
    }

    fn add_named(&mut self, stage: Stage, mut name: String, create: &str, drop: &str) {
        // A sequence, a type and a collation may share a name.
        while !self.names.insert(name.clone()) {
            name.push('\'');
        }
        let (create, drop) = (escape::raw(create), escape::raw(drop));
        self.all.push((
            stage,
            RawObject { name, create, drop, before_tables: stage <= Stage::BeforeTables },
        ));
    }

    pub fn constraint(&mut self, table: &Relation, constraint: &Constraint) {
        let (altered, name) =
            (format!("ALTER TABLE {}", table.name.sql()), escape::name(&constraint.name));
        let stage = if constraint.kind == ConstraintKind::ForeignKey {
            Stage::ForeignKeys
        } else {
            Stage::AfterTables
        };
        let create = format!("{altered} ADD CONSTRAINT {name} {}", constraint.definition);
        self.add_named(
            stage,
            format!("{}.{}", table.name, constraint.name),
            &create,
            &format!("{altered} DROP CONSTRAINT {name}"),
        );
    }
}

impl Declared {
    /// Declares an index, or the constraint that it enforces, as raw SQL.
    pub(super) fn index(&mut self, table: &Relation, index: &Index) {
        let name = Name { schema: table.name.schema.clone(), name: index.name.clone() };
        match index::constraint_of(table, index) {
            _ if !index.valid => self.leave("invalid indexes", name),
            Some(constraint) => self.objects.constraint(table, constraint),
            None => {
                // With ONLY, the partitions would not get it.
                let mut create = index.definition.clone();
                if let Some(only) =
                    lexer::tokens(&index.definition).iter().find(|it| it.text == "ONLY")
                {
                    create.replace_range(only.start..=only.end(), "");
                }
                self.objects.add(
                    Stage::AfterTables,
                    &name,
                    create,
                    format!("DROP INDEX {}", name.sql()),
                );
            }
        }
    }
}

/// Follows what the tables need, and declares each object after what it needs itself.
struct Walk<'w> {
    outline: &'w Outline<'w>,
    declared: &'w mut Declared,
    seen: HashSet<Object>,
    /// What a name in a function's body may stand for. The server records none of that.
    by_name: HashMap<&'w str, Vec<Object>>,
    tables: HashSet<&'w str>,
}

pub fn declare_needs(outline: &Outline<'_>, declared: &mut Declared) {
    let database = outline.database;
    let functions =
        database.functions.values().map(|it| (&*it.name.name, Object::Function(it.oid)));
    let types = database
        .types
        .values()
        .map(|it| (&*it.name.name, it.extension.map_or(Object::Type(it.oid), Object::Extension)));
    let sequences =
        database.sequences.values().map(|it| (&*it.name.name, Object::Relation(it.oid)));
    let of_extensions = database
        .extensions
        .values()
        .flat_map(|it| it.functions.iter().map(|name| (&**name, Object::Extension(it.oid))));
    let mut by_name: HashMap<&str, Vec<Object>> = HashMap::new();
    for (name, object) in functions.chain(types).chain(sequences).chain(of_extensions) {
        by_name.entry(name).or_default().push(object);
    }
    let seen = outline.serials.values().map(|it| Object::Relation(*it)).collect();
    let tables = database.relations.values().map(|it| &*it.name.name).collect();
    let mut walk = Walk { outline, declared, seen, by_name, tables };
    for model in &outline.models {
        walk.table(model.table);
    }
    for sequence in database.sequences.values().filter(|it| it.is_identity && !it.is_plain) {
        if sequence.owner.is_some_and(|(table, _)| outline.model(table).is_some()) {
            walk.declared.leave("options of identity columns", &sequence.name);
        }
    }
    for extension in
        database.extensions.values().filter(|it| !walk.seen.contains(&Object::Extension(it.oid)))
    {
        walk.declared.leave("extensions that no table needs", &extension.name);
    }
    let unneeded = database
        .types
        .values()
        .filter(|it| it.extension.is_none() && !walk.seen.contains(&Object::Type(it.oid)));
    for ty in
        unneeded.filter(|it| it.labels.is_some() || it.domain.is_some() || it.structure.is_some())
    {
        walk.declared.leave("types that no table needs", &ty.name);
    }
    declared.catalog.extensions.sort();
}

impl Walk<'_> {
    fn table(&mut self, table: &Relation) {
        self.needs_of(Object::Relation(table.oid));
        for partition in &table.partitions {
            self.table(&self.outline.database.relations[partition]);
        }
    }

    fn needs_of(&mut self, object: Object) {
        let mut objects = Vec::new();
        for need in self.outline.database.needs.get(&object).into_iter().flatten() {
            match need {
                Need::Object(it) => objects.push(*it),
                Need::Other(it) => {
                    self.declared.leave("objects that a fresh database needs first", it)
                }
            }
        }
        self.visit_all(objects);
    }

    /// In order of name, so that two databases with one schema give the same files.
    fn visit_all(&mut self, mut objects: Vec<Object>) {
        let database = self.outline.database;
        objects.sort_by_key(|object| match object {
            Object::Relation(oid) => database.sequences.get(oid).map(|it| (&it.name, "sequence")),
            Object::Type(oid) => database.types.get(oid).map(|it| (&it.name, "type")),
            Object::Function(oid) => {
                database.functions.get(oid).map(|it| (&it.name, &*it.signature))
            }
            Object::Collation(oid) => {
                database.collations.get(oid).map(|it| (&it.name, "collation"))
            }
            Object::Extension(_) => None,
        });
        objects.into_iter().for_each(|it| self.visit(it));
    }

    fn visit(&mut self, object: Object) {
        let database = self.outline.database;
        if !self.seen.insert(object) {
            return;
        }
        match object {
            Object::Relation(oid) => {
                database.sequences.get(&oid).into_iter().for_each(|it| self.sequence(it))
            }
            Object::Type(oid) => {
                database.types.get(&oid).into_iter().for_each(|it| self.named_type(it))
            }
            Object::Function(oid) => {
                database.functions.get(&oid).into_iter().for_each(|it| self.function(it))
            }
            Object::Collation(oid) => {
                // Those of the system are made when a cluster is, or by an administrator later.
                let Some(it) =
                    database.collations.get(&oid).filter(|it| it.name.schema != "pg_catalog")
                else {
                    return;
                };
                self.first(&it.name, "COLLATION", &format!("({})", it.options));
            }
            Object::Extension(oid) => {
                let Some(it) = database.extensions.get(&oid) else { return };
                self.declared
                    .catalog
                    .extensions
                    .push(Extension { name: it.name.clone(), schema: Some(it.schema.clone()) });
                it.requires.iter().for_each(|it| self.visit(Object::Extension(*it)));
            }
        }
    }

    /// Declares `CREATE <kind> <name> <definition>`, before the tables.
    fn first(&mut self, name: &Name, kind: &str, definition: &str) {
        let object = format!("{kind} {}", name.sql());
        self.declared.objects.add(
            Stage::BeforeTables,
            name,
            format!("CREATE {object} {definition}"),
            format!("DROP {object}"),
        );
    }

    fn sequence(&mut self, sequence: &Sequence) {
        if sequence.is_identity {
            return;
        }
        // It goes with the column that owns it.
        let name = sequence.name.sql();
        let create = format!("CREATE SEQUENCE {name} {}", sequence.options);
        self.declared.objects.add(
            Stage::BeforeTables,
            &sequence.name,
            create,
            format!("DROP SEQUENCE IF EXISTS {name}"),
        );
        let owner = |(table, number): (Oid, i16)| {
            let table = self.outline.model(table)?.table;
            Some(format!(
                "{}.{}",
                table.name.sql(),
                escape::name(&table.columns[table.position(number)?].name)
            ))
        };
        if let Some(column) = sequence.owner.and_then(owner) {
            let [create, drop] =
                [&column, "NONE"].map(|it| format!("ALTER SEQUENCE {name} OWNED BY {it}"));
            self.declared.objects.add_named(
                Stage::AfterTables,
                format!("owner of {}", sequence.name),
                &create,
                &drop,
            );
        }
    }

    fn named_type(&mut self, ty: &Type) {
        self.needs_of(Object::Type(ty.oid));
        match (&ty.labels, &ty.domain, &ty.structure) {
            _ if self.outline.types.declares(ty.oid) => {}
            (Some(labels), ..) => {
                let labels: Vec<String> = labels.iter().map(|it| escape::literal(it)).collect();
                self.first(&ty.name, "TYPE", &format!("AS ENUM ({})", labels.join(", ")));
            }
            (_, Some(domain), _) => {
                let mut sql = format!("AS {}", domain.base.whole_sql());
                let collation =
                    domain.base.collation.and_then(|it| self.outline.database.collations.get(&it));
                sql.extend(collation.map(|it| format!(" COLLATE {}", it.name.sql())));
                sql.extend(domain.default.iter().map(|it| format!(" DEFAULT {it}")));
                sql.extend(domain.required.then_some(" NOT NULL"));
                let checks = domain.checks.iter().filter(|it| it.validated);
                sql.extend(
                    checks.map(|it| {
                        format!(" CONSTRAINT {} {}", escape::name(&it.name), it.definition)
                    }),
                );
                self.first(&ty.name, "DOMAIN", &sql);
            }
            (.., Some(structure)) => self.first(&ty.name, "TYPE", &format!("AS {structure}")),
            _ => self
                .declared
                .leave("objects that a fresh database needs first", format!("type {}", ty.name)),
        }
    }

    fn function(&mut self, function: &Function) {
        self.needs_of(Object::Function(function.oid));
        let mut names = lexer::names(&function.body);
        // A sequence is named in a string, as in `nextval('app.tickets')`.
        for call in lexer::tokens(&function.body).windows(3).filter(|it| it[0].is("nextval")) {
            names.extend(lexer::names(call[2].text.trim_matches('\'')));
        }
        self.visit_all(
            names.iter().filter_map(|it| self.by_name.get(&**it)).flatten().copied().collect(),
        );
        let mut create = function.definition.trim().replacen("CREATE OR REPLACE", "CREATE", 1);
        if names.iter().any(|it| self.tables.contains(&**it)) {
            // The server would look for the tables that it reads, which come after it.
            create =
                format!("SET check_function_bodies = off;\n{create};\nRESET check_function_bodies");
        }
        self.declared.objects.schemas.insert(function.name.schema.clone());
        let signature = &function.signature;
        self.declared.objects.add_named(
            Stage::BeforeTables,
            signature.clone(),
            &create,
            &format!("DROP FUNCTION {signature}"),
        );
    }
}

/// Moves the objects into the catalog, and writes their file.
pub fn finish(declared: &mut Declared) {
    let mut objects = std::mem::take(&mut declared.objects);
    let created = declared.catalog.schemas();
    for schema in std::mem::take(&mut objects.schemas)
        .iter()
        .filter(|it| *it != "public" && !created.contains(it.as_str()))
    {
        let drop = format!("DROP SCHEMA {}", escape::name(schema));
        objects.add_named(
            Stage::Schemas,
            format!("schema {schema}"),
            &ddl::create_schema(schema),
            &drop,
        );
    }
    objects.all.sort_by_key(|it| it.0);
    declared.catalog.objects = objects.all.into_iter().map(|it| it.1).collect();
    if declared.catalog.objects.is_empty() {
        return;
    }
    let mut text =
        "//! What the tables need and no model can say, in the order in which it is created.\n\n\
        use constraints::RawSql;\n\n#[rustfmt::skip]\npub fn all() -> Vec<RawSql> {\n    vec![\n"
            .to_owned();
    for RawObject { name, create, drop, before_tables } in &declared.catalog.objects {
        let arguments = [string(name), long_string(create), string(drop)]
            .map(|it| format!("            {it},\n"))
            .concat();
        _ = writeln!(
            text,
            "        RawSql::new(\n{arguments}        ){},",
            if *before_tables { ".before_tables()" } else { "" }
        );
    }
    declared.files.push(File { name: "objects.rs".to_owned(), text: text + "    ]\n}\n" });
}
