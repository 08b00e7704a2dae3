//! Every change from one column type to another.

use constraints::Schema;
use constraints::build::ErrorKind;
use constraints_core::catalog::{
    BaseType, Catalog, Column, ColumnType, Limit, QualifiedName, Table,
};

use crate::owner::Owner;
use crate::project::{Folder, rows, started};

/// Each type, with a value at the edge of what it holds.
fn types() -> Vec<(ColumnType, String)> {
    let plain = [
        (BaseType::BOOLEAN, "true"),
        (BaseType::SMALLINT, "-32768"),
        (BaseType::INTEGER, "2147483647"),
        (BaseType::BIGINT, "9223372036854775807"),
        (BaseType::REAL, "3.1415927e30"),
        (BaseType::DOUBLE, "0.30000000000000004"),
        (BaseType::NUMERIC, "123456789012345678901234567890.123456789"),
        (BaseType::TEXT, "long, é, \\x"),
        (BaseType::BYTEA, "\\xff00"),
        (BaseType::UUID, "123e4567-e89b-12d3-a456-426614174000"),
        (BaseType::DATE, "2030-03-31"),
        (BaseType::TIME, "23:59:59.999999"),
        // Clocks in the test's time zone skip this hour.
        (BaseType::TIMESTAMP, "2030-03-31 02:30:00.000001"),
        (BaseType::TIMESTAMPTZ, "2030-10-27 00:30:00.000001+00"),
        (BaseType::INTERVAL, "1 day 00:00:00.000001"),
        (BaseType::JSONB, "{\"a\": [1.10]}"),
        (BaseType::JSON, "{\"a\":1,  \"a\":2}"),
        (BaseType::CITEXT, "Mixed Case "),
        (BaseType::CIDR, "10.0.0.0/8"),
        (BaseType::built_in("inet"), "10.1.2.3/8"),
        (BaseType::built_in("int4range"), "[1,2147483647)"),
        (BaseType::built_in("int8range"), "[1,9223372036854775807)"),
        (BaseType::built_in("tsrange"), "[2030-03-31 02:30,)"),
        (BaseType::built_in("tstzrange"), "[2030-10-27 00:30+00,)"),
        (BaseType::written("bit(3)"), "101"),
    ]
    .map(|(base, value)| (ColumnType::of(base), value));
    let limited =
        |base, limit, value| (ColumnType { limit: Some(limit), ..ColumnType::of(base) }, value);
    let numeric = |precision, scale, value| {
        limited(BaseType::NUMERIC, Limit::Numeric { precision, scale }, value)
    };
    let scalars = plain.into_iter().chain([
        limited(BaseType::TEXT, Limit::Varchar(2), "ab"),
        limited(BaseType::TEXT, Limit::Varchar(3), "abc"),
        limited(BaseType::TEXT, Limit::AnyVarchar, "ends in a space "),
        limited(BaseType::BPCHAR, Limit::Char(2), "a"),
        limited(BaseType::BPCHAR, Limit::Char(3), "abc"),
        limited(BaseType::TIME, Limit::Precision(1), "23:59:59.9"),
        limited(BaseType::TIMESTAMP, Limit::Precision(0), "2030-03-31 02:30:01"),
        limited(BaseType::TIMESTAMPTZ, Limit::Precision(3), "2030-10-27 00:30:00.001+00"),
        numeric(5, 2, "999.99"),
        numeric(12, 2, "9999999999.99"),
        numeric(12, 4, "99999999.9999"),
    ]);
    let both = |(ty, value): (ColumnType, &str)| {
        let value = format!("{}::{}", constraints::quote_literal(value), ty.sql());
        [(ColumnType { array: true, ..ty }, format!("ARRAY[{value}]")), (ty, value)]
    };
    scalars.flat_map(both).collect()
}

/// A table for each list, with a column of each type in it.
fn schema(tables: &[Vec<ColumnType>]) -> Schema {
    let column = |(at, ty): (usize, &ColumnType)| Column {
        nullable: true,
        ..Column::new(format!("c{at}"), *ty)
    };
    let table = |(at, types): (usize, &Vec<ColumnType>)| {
        let name = QualifiedName { schema: None, name: format!("t{at}") };
        Table::new(name, types.iter().enumerate().map(column).collect())
    };
    let tables = tables.iter().enumerate().map(table).collect();
    constraints::Schema::from(Catalog { tables, ..Catalog::default() }).extension("citext")
}

#[tokio::test]
async fn any_type_becomes_any_other_and_what_is_not_called_a_loss_comes_back() {
    let types = types();
    let old = schema(&types.iter().map(|(ty, _)| vec![*ty; types.len()]).collect::<Vec<_>>());
    let new = schema(&vec![types.iter().map(|(ty, _)| *ty).collect(); types.len()]);
    let folder = Folder::of(&[&old]);
    let refusal = folder.generator(&new).write("change").unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Loss);
    let refusal = refusal.to_string();

    let (mut generator, mut inserts, mut kept) = (folder.generator(&new), String::new(), 0);
    for (table, (_, value)) in types.iter().enumerate() {
        let mut values = Vec::new();
        for name in (0..types.len()).map(|column| format!("t{table}.c{column}")) {
            let is_loss = refusal.contains(&format!("`{name}`"));
            values.push(if is_loss { "NULL" } else { value });
            kept += usize::from(!is_loss);
            generator = generator.allow_loss(&name);
        }
        inserts += &format!("INSERT INTO t{table} VALUES ({});", values.join(", "));
    }
    assert!(kept > 3 * types.len(), "only {kept} conversions are lossless");
    generator.write("change").unwrap();

    let (_database, mut client) =
        started(&folder, &format!("SET TimeZone = 'CET-1CEST,M3.5.0,M10.5.0/3'; {inserts}")).await;
    let copies: String =
        (0..types.len()).map(|at| format!("CREATE TABLE copy{at} AS TABLE t{at};")).collect();
    rows(&client, &copies).await;
    folder.migrator().run(&mut client).await.unwrap();
    folder.migrator().revert_to(&mut client, 1).await.unwrap();
    for (at, (ty, _)) in types.iter().enumerate() {
        assert_eq!(
            rows(
                &client,
                &format!("SELECT t::text FROM t{at} t EXCEPT SELECT t::text FROM copy{at} t")
            )
            .await,
            [""; 0],
            "{}",
            ty.sql()
        );
    }
}

#[tokio::test]
async fn a_type_change_is_declared_a_lock_exactly_when_the_server_rewrites_the_table() {
    let limited: Vec<_> = types()
        .into_iter()
        .map(|it| it.0)
        .filter(|it| {
            it.base.is_datetime()
                || matches!(it.base, BaseType::TEXT | BaseType::BPCHAR | BaseType::NUMERIC)
        })
        .collect();
    let pairs =
        limited.iter().flat_map(|from| limited.iter().map(move |to| (vec![*from], vec![*to])));
    let (old, new): (Vec<_>, Vec<_>) = pairs
        .filter(|(from, to)| from[0].base == to[0].base && from[0].array == to[0].array)
        .unzip();
    let (folder, schema) = (Folder::of(&[&schema(&old)]), schema(&new));
    let generator = (0..old.len())
        .fold(folder.generator(&schema), |it, at| it.allow_loss(&format!("t{at}.c0")));
    let warnings = generator.write("change").unwrap().warnings().join("\n");

    let (_database, mut client) = started(&folder, "").await;
    folder.migrator().run(&mut client).await.unwrap();
    let rewritten =
        rows(&client, "SELECT relname FROM pg_class WHERE oid >= 16384 AND relfilenode <> oid")
            .await;
    for (at, (from, to)) in old.iter().zip(&new).enumerate() {
        let (declared, name) =
            (warnings.contains(&format!("locks \"t{at}\" while")), format!("t{at}"));
        assert_eq!(declared, rewritten.contains(&name), "{} to {}", from[0].sql(), to[0].sql());
    }
}

#[tokio::test]
async fn what_does_not_fit_is_not_cut_even_where_the_loss_is_allowed() {
    let [text, inet] = [BaseType::TEXT, BaseType::built_in("inet")].map(ColumnType::of);
    let array = |ty| ColumnType { array: true, ..ty };
    let cases = [
        (text, text.limited(Limit::Char(2)), "abc"),
        (text.limited(Limit::Char(3)), text.limited(Limit::Varchar(2)), "abc"),
        (ColumnType::of(BaseType::CITEXT), text.limited(Limit::Char(2)), "abc"),
        (array(text), array(text.limited(Limit::Varchar(2))), "{abc}"),
        (inet, inet.limited(Limit::Cidr), "10.1.2.3/8"),
        (text, text.limited(Limit::Written("bit(2)")), "101"),
    ];
    for (from, to, value) in cases {
        let insert = format!("INSERT INTO t0 VALUES ('{value}')");
        let mut owner =
            Owner::losing(&["t0.c0"], &schema(&[vec![from]]), schema(&[vec![to]]), &insert).await;
        owner.fails().await;
        assert_eq!(owner.ask("DELETE FROM t0 RETURNING c0").await, [value]);
        owner.up().await;
    }
}
