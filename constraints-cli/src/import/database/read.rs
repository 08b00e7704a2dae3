//! Reads the whole catalog with one query for each kind of object, all in one snapshot.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio_postgres::{Client, IsolationLevel, SimpleQueryMessage, Transaction};

use super::{Column, Constraint, Database, Index, Need, Object, Oid, Relation, Type};

/// They fix how the server writes constants. No query here is worth compiling.
pub const SETTINGS: &str = "SET LOCAL DateStyle = 'ISO, YMD';
    SET LOCAL TimeZone = 'UTC'; SET LOCAL IntervalStyle = postgres; SET LOCAL bytea_output = hex;
    SET LOCAL standard_conforming_strings = on; SET LOCAL extra_float_digits = 3;
    SET LOCAL quote_all_identifiers = off; SET LOCAL jit = off";

/// Holds of the schema `n` unless it is the system's.
const USERS: &str = "n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'";

/// The first OID that `initdb` does not assign.
const FIRST_USER_OID: Oid = 16384;

pub async fn read(client: &mut Client) -> Result<Database> {
    let start = client.build_transaction().isolation_level(IsolationLevel::RepeatableRead);
    let snapshot = start.read_only(true).start().await?;
    let database = read_in(&snapshot).await.context("cannot read the database's catalog")?;
    snapshot.rollback().await?;
    Ok(database)
}

async fn read_in(snapshot: &Transaction<'_>) -> Result<Database> {
    let current = snapshot.query_typed("SELECT current_schema()::text", &[]).await?;
    let current: Option<&str> = current[0].try_get(0)?;
    snapshot.batch_execute(&format!("SET LOCAL search_path = ''; {SETTINGS}")).await?;

    let mut relations: BTreeMap<Oid, Relation> =
        by_oid(rows(snapshot, &relations()).await?, |it: &Relation| it.oid);
    let mut types: HashMap<Oid, Type> = by_oid(rows(snapshot, &types()).await?, |it: &Type| it.oid);
    for column in rows::<Column>(snapshot, &columns()).await? {
        relations.entry(column.table).and_modify(|it| it.columns.push(column));
    }
    for index in rows::<Index>(snapshot, &indexes()).await? {
        relations.entry(index.table).and_modify(|it| it.indexes.push(index));
    }
    for constraint in rows::<Constraint>(snapshot, &constraints()).await? {
        match constraint.owner {
            Object::Relation(oid) => {
                _ = relations.entry(oid).and_modify(|it| it.constraints.push(constraint))
            }
            Object::Type(oid)
                if let Some(domain) = types.get_mut(&oid).and_then(|it| it.domain.as_mut()) =>
            {
                domain.checks.push(constraint);
            }
            _ => {}
        }
    }
    let mut partitions = Vec::new();
    for relation in relations.values_mut() {
        relation.columns.sort_by_key(|it| it.number);
        relation.constraints.sort_by(|a, b| a.name.cmp(&b.name));
        relation.indexes.sort_by(|a, b| a.name.cmp(&b.name));
        partitions.extend(
            relation.partition_of.iter().map(|it| (relation.name.clone(), relation.oid, it.0)),
        );
    }
    for domain in types.values_mut().filter_map(|it| it.domain.as_mut()) {
        domain.checks.sort_by(|a, b| a.name.cmp(&b.name));
    }
    partitions.sort();
    for (_, partition, parent) in partitions {
        relations.entry(parent).and_modify(|it| it.partitions.push(partition));
    }

    let mut needs: HashMap<Object, Vec<Need>> = HashMap::new();
    for Dependency { owner, need } in rows(snapshot, &dependencies()).await? {
        needs.entry(owner).or_default().push(need);
    }
    let schemas = format!("SELECT nspname AS name FROM pg_namespace n WHERE {USERS}");
    Ok(Database {
        is_public_current: current == Some("public"),
        schemas: rows(snapshot, &schemas).await?.into_iter().map(|Schema { name }| name).collect(),
        relations,
        types,
        functions: by_oid(rows(snapshot, &functions()).await?, |it: &super::Function| it.oid),
        sequences: by_oid(rows(snapshot, SEQUENCES).await?, |it: &super::Sequence| it.oid),
        collations: by_oid(rows(snapshot, &collations()).await?, |it: &super::Collation| it.oid),
        extensions: by_oid(rows(snapshot, EXTENSIONS).await?, |it: &super::Extension| it.oid),
        needs,
        attachments: rows(snapshot, &attachments()).await?,
    })
}

#[derive(Deserialize)]
struct Schema {
    name: String,
}

#[derive(Deserialize)]
struct Dependency {
    owner: Object,
    need: Need,
}

async fn rows<T: DeserializeOwned>(snapshot: &Transaction<'_>, query: &str) -> Result<Vec<T>> {
    let messages = snapshot.simple_query(&format!("SELECT to_json(q) FROM ({query}) q")).await?;
    let texts = messages.iter().filter_map(|message| match message {
        SimpleQueryMessage::Row(row) => row.get(0),
        _ => None,
    });
    Ok(texts.map(serde_json::from_str).collect::<Result<_, _>>()?)
}

fn by_oid<T, M: FromIterator<(Oid, T)>>(rows: Vec<T>, oid: impl Fn(&T) -> Oid) -> M {
    rows.into_iter().map(|row| (oid(&row), row)).collect()
}

/// Joins the object's membership of an extension, as `x`.
fn membership(catalog: &str, oid: &str) -> String {
    format!(
        "LEFT JOIN pg_depend x ON x.classid = '{catalog}'::regclass AND x.objid = {oid} AND x.deptype = 'e'"
    )
}

/// Joins the object's comment, as `d`.
fn comment(catalog: &str, oid: &str, part: &str) -> String {
    format!(
        "LEFT JOIN pg_description d ON d.classoid = '{catalog}'::regclass AND d.objoid = {oid} AND d.objsubid = {part}"
    )
}

/// A [`super::TypeUse`] of the type `used`.
fn type_use(modifier: &str, collation: &str) -> String {
    let element = "CASE WHEN used.typcategory = 'A' AND used.typname ~ '^_' AND used.typelem <> 0
                        AND used.typtype = 'b' THEN used.typelem END";
    format!(
        "json_build_object('oid', coalesce({element}, used.oid)::int8, 'array', {element} IS NOT NULL,
            'sql', format_type(coalesce({element}, used.oid), {modifier}),
            'collation', nullif({collation}, used.typcollation)::int8)"
    )
}

fn relations() -> String {
    format!(
        "SELECT c.oid::int8, ARRAY[n.nspname, c.relname] AS name, c.relkind AS kind,
                c.relpersistence = 'u' AS unlogged, d.description AS comment,
                CASE WHEN c.relkind = 'p' THEN pg_get_partkeydef(c.oid) END AS partition_by,
                CASE WHEN c.relispartition THEN (
                    SELECT json_build_array(inhparent::int8, pg_get_expr(c.relpartbound, c.oid))
                    FROM pg_inherits WHERE inhrelid = c.oid) END AS partition_of
         FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace {} {}
         WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND {USERS} AND x.objid IS NULL",
        membership("pg_class", "c.oid"),
        comment("pg_class", "c.oid", "0"),
    )
}

fn columns() -> String {
    format!(
        "SELECT a.attrelid::int8 AS table, a.attnum AS number, a.attname AS name, {} AS ty,
                a.attnotnull AS required, nullif(a.attidentity, '') AS identity,
                CASE WHEN a.attgenerated = '' THEN pg_get_expr(v.adbin, v.adrelid) END AS default,
                CASE WHEN a.attgenerated <> '' THEN pg_get_expr(v.adbin, v.adrelid) END AS generated,
                a.attgenerated = 'v' AS is_virtual, d.description AS comment
         FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_type used ON used.oid = a.atttypid
         LEFT JOIN pg_attrdef v ON v.adrelid = a.attrelid AND v.adnum = a.attnum {}
         WHERE c.oid >= {FIRST_USER_OID} AND c.relkind IN ('r', 'p') AND NOT c.relispartition
           AND c.relpersistence <> 't' AND a.attnum > 0 AND NOT a.attisdropped",
        type_use("a.atttypmod", "a.attcollation"),
        comment("pg_class", "a.attrelid", "a.attnum"),
    )
}

fn constraints() -> String {
    format!(
        "SELECT CASE WHEN conrelid = 0 THEN json_build_object('type', contypid::int8)
                     ELSE json_build_object('relation', conrelid::int8) END AS owner,
                conname AS name, contype AS kind, definition, pg_get_expr(conbin, conrelid) AS check,
                coalesce(conkey, '{{}}') AS columns, conindid::int8 AS index, condeferrable AS deferrable,
                condeferred AS deferred, convalidated AS validated,
                contype = 'c' AND connoinherit OR definition ~ ' NOT ENFORCED$'
                    OR contype <> 'c' AND definition ~ ' WITHOUT OVERLAPS\\)|, PERIOD ' AS is_unusual,
                CASE WHEN contype = 'f' THEN json_build_object(
                    'table', confrelid::int8, 'columns', confkey, 'match_full', confmatchtype = 'f',
                    'on_delete', confdeltype, 'on_update', confupdtype,
                    'on_delete_columns', coalesce(confdelsetcols, '{{}}')) END AS reference,
                CASE WHEN contype = 'x' THEN ARRAY(
                    SELECT oprname FROM unnest(conexclop) WITH ORDINALITY k (oid, place)
                    JOIN pg_operator o ON o.oid = k.oid ORDER BY place) ELSE '{{}}' END AS operators
         FROM (SELECT *, pg_get_constraintdef(oid) AS definition FROM pg_constraint
               WHERE oid >= {FIRST_USER_OID} AND contype IN ('p', 'c', 'u', 'x', 'f') AND conparentid = 0
                 AND (conislocal OR NOT (SELECT relispartition FROM pg_class WHERE oid = conrelid))
               OFFSET 0) c"
    )
}

fn indexes() -> String {
    format!(
        "SELECT i.indexrelid::int8 AS oid, i.indrelid::int8 AS table, c.relname AS name, m.amname AS method,
                pg_get_indexdef(i.indexrelid) AS definition, i.indisunique AS unique, i.indisvalid AS valid,
                i.indnullsnotdistinct AS nulls_not_distinct, (i.indkey::int2[])[i.indnkeyatts:] AS include,
                pg_get_expr(i.indpred, i.indrelid) AS condition, coalesce(c.reloptions, '{{}}') AS storage,
                k.keys, k.has_key_options
         FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
         JOIN (
             SELECT i.indexrelid, bool_or(own.attoptions IS NOT NULL) AS has_key_options,
                    json_agg(json_build_object(
                        'column', i.indkey[own.attnum - 1],
                        'expression', CASE WHEN a.attnum IS NULL
                                           THEN pg_get_indexdef(i.indexrelid, own.attnum, false) END,
                        'collation', nullif(nullif(i.indcollation[own.attnum - 1], 0),
                                            coalesce(a.attcollation, 100))::int8,
                        'class', CASE WHEN NOT o.opcdefault
                                      THEN ARRAY[(SELECT nspname FROM pg_namespace WHERE oid = o.opcnamespace),
                                                 o.opcname] END,
                        'descending', i.indoption[own.attnum - 1] & 1 <> 0,
                        'nulls_first', i.indoption[own.attnum - 1] & 2 <> 0) ORDER BY own.attnum) AS keys
             FROM pg_index i
             JOIN pg_attribute own ON own.attrelid = i.indexrelid AND own.attnum BETWEEN 1 AND i.indnkeyatts
             JOIN pg_opclass o ON o.oid = i.indclass[own.attnum - 1]
             LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[own.attnum - 1]
             WHERE i.indexrelid >= {FIRST_USER_OID} GROUP BY i.indexrelid
         ) k ON k.indexrelid = i.indexrelid
         WHERE NOT c.relispartition AND c.relnamespace <> 'pg_toast'::regnamespace"
    )
}

fn types() -> String {
    format!(
        "SELECT t.oid::int8, ARRAY[n.nspname, t.typname] AS name, format_type(t.oid, NULL) AS sql,
                d.description AS comment, x.refobjid::int8 AS extension,
                t.typname IN (SELECT typname FROM pg_type WHERE oid < {FIRST_USER_OID}) AS is_shadowed,
                CASE WHEN t.typtype = 'e' THEN ARRAY(
                    SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END AS labels,
                CASE WHEN t.typtype = 'd' THEN json_build_object('base', {}, 'required', t.typnotnull,
                    'default', pg_get_expr(t.typdefaultbin, 0)) END AS domain,
                CASE t.typtype
                    WHEN 'c' THEN (
                        SELECT '(' || coalesce(string_agg(
                            quote_ident(attname) || ' ' || format_type(atttypid, atttypmod)
                                || CASE WHEN attcollation IN (0, 100) THEN ''
                                        ELSE ' COLLATE ' || attcollation::regcollation END,
                            ', ' ORDER BY attnum), '') || ')'
                        FROM pg_attribute WHERE attrelid = t.typrelid AND NOT attisdropped)
                    WHEN 'r' THEN (
                        SELECT 'RANGE (subtype = ' || format_type(rngsubtype, NULL)
                            || CASE WHEN rngsubdiff = 0 THEN '' ELSE ', subtype_diff = ' || rngsubdiff::text END
                            || CASE WHEN rngcollation IN (0, 100) THEN ''
                                    ELSE ', collation = ' || rngcollation::regcollation END || ')'
                        FROM pg_range WHERE rngtypid = t.oid)
                END AS structure
         FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace
         LEFT JOIN pg_type used ON used.oid = t.typbasetype LEFT JOIN pg_class c ON c.oid = t.typrelid {} {}
         WHERE t.oid >= {FIRST_USER_OID} AND coalesce(c.relkind, 'c') = 'c'
           AND NOT (t.typtype = 'b' AND t.typcategory = 'A' AND t.typelem <> 0)",
        type_use("t.typtypmod", "t.typcollation"),
        membership("pg_type", "t.oid"),
        comment("pg_type", "t.oid", "0"),
    )
}

fn functions() -> String {
    format!(
        "SELECT p.oid::int8, ARRAY[n.nspname, p.proname] AS name, p.oid::regprocedure::text AS signature,
                l.lanname = 'sql' AS is_sql, p.prosrc AS body, pg_get_functiondef(p.oid) AS definition
         FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_language l ON l.oid = p.prolang {}
         WHERE p.oid >= {FIRST_USER_OID} AND p.prokind = 'f' AND {USERS} AND x.objid IS NULL
           AND l.lanname <> 'internal' AND p.prorettype <> 'trigger'::regtype",
        membership("pg_proc", "p.oid"),
    )
}

const SEQUENCES: &str = "
    SELECT c.oid::int8, ARRAY[n.nspname, c.relname] AS name,
           'nextval(''' || replace(c.oid::regclass::text, '''', '''''') || '''::regclass)' AS next_value,
           concat_ws(' ', 'AS ' || format_type(seqtypid, NULL), 'INCREMENT ' || nullif(seqincrement, 1),
                     CASE WHEN NOT has_whole_range THEN 'MINVALUE ' || seqmin || ' MAXVALUE ' || seqmax END,
                     CASE WHEN NOT has_whole_range OR seqstart <> 1 THEN 'START ' || seqstart END,
                     'CACHE ' || nullif(seqcache, 1), CASE WHEN seqcycle THEN 'CYCLE' END) AS options,
           has_whole_range AND (seqstart, seqincrement, seqcache, seqcycle) = (1, 1, 1, false) AS is_plain,
           CASE WHEN d.objid IS NOT NULL THEN json_build_array(d.refobjid::int8, d.refobjsubid) END AS owner,
           coalesce(d.deptype = 'i', false) AS is_identity
    FROM (SELECT *, seqmin = 1 AND seqincrement > 0 AND seqmax = CASE seqtypid
                        WHEN 'int2'::regtype THEN 32767 WHEN 'int4'::regtype THEN 2147483647
                        ELSE 9223372036854775807 END AS has_whole_range FROM pg_sequence) s
    JOIN pg_class c ON c.oid = s.seqrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = c.oid
        AND d.refclassid = 'pg_class'::regclass AND d.deptype IN ('a', 'i')";

/// The column that holds ICU's locale was renamed in version 17.
fn collations() -> String {
    "SELECT c.oid::int8, ARRAY[n.nspname, c.collname] AS name,
            concat_ws(', ',
                'provider = ' || CASE c.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
                'locale = ' || quote_literal(coalesce(j ->> 'colllocale', j ->> 'colliculocale')),
                'rules = ' || quote_literal(j ->> 'collicurules'),
                'lc_collate = ' || quote_literal(c.collcollate), 'lc_ctype = ' || quote_literal(c.collctype),
                CASE WHEN NOT c.collisdeterministic THEN 'deterministic = false' END) AS options
     FROM pg_collation c JOIN pg_namespace n ON n.oid = c.collnamespace, to_jsonb(c) j
     WHERE c.oid IN (SELECT attcollation FROM pg_attribute UNION SELECT typcollation FROM pg_type
                     UNION SELECT unnest(indcollation) FROM pg_index) OR ".to_owned() + USERS
}

const EXTENSIONS: &str = "
    SELECT e.oid::int8, e.extname AS name, n.nspname AS schema,
           ARRAY(SELECT DISTINCT proname FROM pg_depend JOIN pg_proc p ON p.oid = objid
                 WHERE classid = 'pg_proc'::regclass AND refobjid = e.oid AND deptype = 'e') AS functions,
           ARRAY(SELECT refobjid::int8 FROM pg_depend WHERE classid = 'pg_extension'::regclass
                 AND objid = e.oid AND refclassid = classid) AS requires
    FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace WHERE e.extname <> 'plpgsql'";

/// What a default, a constraint or an index needs counts for its table or its domain. A need of an
/// array is one of its elements' type, and a need of an extension's object is one of the extension.
fn dependencies() -> String {
    format!(
        "SELECT json_build_object(kind, owner::int8) AS owner,
                CASE WHEN x.refobjid IS NOT NULL THEN json_build_object('extension', x.refobjid::int8)
                     WHEN class = 'pg_type'::regclass THEN json_build_object('type', needed::int8)
                     WHEN class = 'pg_proc'::regclass THEN json_build_object('function', needed::int8)
                     WHEN class = 'pg_class'::regclass THEN json_build_object('relation', needed::int8)
                     WHEN class = 'pg_collation'::regclass THEN json_build_object('collation', needed::int8)
                     ELSE to_json(pg_describe_object(class, needed, 0)) END AS need
         FROM (
             SELECT DISTINCT o.kind, o.owner, d.refclassid AS class, coalesce(e.oid, d.refobjid) AS needed
             FROM pg_depend d
             JOIN (SELECT tableoid, oid, 'relation', adrelid FROM pg_attrdef
                   UNION ALL SELECT tableoid, oid, 'relation', conrelid FROM pg_constraint WHERE contype = 'c' AND conrelid <> 0
                   UNION ALL SELECT tableoid, oid, 'type', contypid FROM pg_constraint WHERE contypid <> 0
                   UNION ALL SELECT 'pg_class'::regclass, indexrelid, 'relation', indrelid FROM pg_index
                   UNION ALL SELECT tableoid, oid, 'relation', oid FROM pg_class WHERE relkind IN ('r', 'p')
                   UNION ALL SELECT tableoid, oid, 'type', reltype FROM pg_class WHERE relkind = 'c'
                   UNION ALL SELECT tableoid, oid, 'type', oid FROM pg_type WHERE typtype IN ('d', 'r')
                   UNION ALL SELECT tableoid, oid, 'function', oid FROM pg_proc WHERE oid >= {FIRST_USER_OID}
             ) o (class, oid, kind, owner) ON (o.class, o.oid) = (d.classid, d.objid)
             LEFT JOIN pg_type e ON d.refclassid = 'pg_type'::regclass AND e.typarray = d.refobjid
             WHERE d.deptype = 'n' AND d.refobjid >= {FIRST_USER_OID} AND d.refobjid <> o.owner
               AND d.refclassid <> 'pg_namespace'::regclass
         ) n LEFT JOIN pg_depend x ON (x.classid, x.objid) = (class, needed) AND x.deptype = 'e'"
    )
}

fn attachments() -> String {
    format!(
        "SELECT owner::int8 AS table, kind, name FROM (
             SELECT tgrelid, 'triggers', tgname FROM pg_trigger WHERE NOT tgisinternal AND tgparentid = 0
             UNION ALL SELECT polrelid, 'policies', polname FROM pg_policy
             UNION ALL SELECT ev_class, 'rewrite rules', rulename FROM pg_rewrite WHERE rulename <> '_RETURN'
             UNION ALL SELECT stxrelid, 'extended statistics', stxname FROM pg_statistic_ext
             UNION ALL SELECT attrelid, 'grants', attname FROM pg_attribute
                 WHERE attacl IS NOT NULL AND NOT attisdropped
             UNION ALL SELECT oid, kind, NULL FROM pg_class c, LATERAL (VALUES
                 ('grants', relacl IS NOT NULL),
                 ('row-level security', relrowsecurity),
                 ('storage options', reloptions IS NOT NULL OR reltablespace <> 0),
                 ('clustering', oid IN (SELECT indrelid FROM pg_index WHERE indisclustered)),
                 ('replica identity', relreplident <> 'd'),
                 ('inheritance', NOT relispartition AND oid IN (SELECT inhrelid FROM pg_inherits))
             ) a (kind, has) WHERE has AND relkind IN ('r', 'p')
         ) a (owner, kind, name) WHERE owner >= {FIRST_USER_OID}"
    )
}
