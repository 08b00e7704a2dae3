//! SeaORM, sqlx 0.8 and diesel-async.

use std::error::Error;
use std::io::{Read, Seek};

use constraints::{Model, Schema};
use constraints_tests::Database;
use sea_orm::{
    ActiveModelTrait, ConnectionTrait, DbBackend, EntityTrait, QueryFilter, QueryTrait, Set,
    TransactionTrait,
};

use crate::entities::{author, book};

const TAKEN: &str = "An author with this name already exists.";

/// Each statement, and the message that it earns.
const REFUSED: [(&str, &str); 3] = [
    ("INSERT INTO author (full_name, retired) VALUES ('Ann', false)", TAKEN),
    ("INSERT INTO library.book VALUES (1, 1, 0)", "A book has pages."),
    ("INSERT INTO library.book VALUES (1, 9, 5)", "This author does not exist."),
];

async fn library() -> (Database, Schema) {
    let schema = constraints::schema![author::Model, book::Model].unwrap();
    let (database, client) = Database::with(&schema.create_sql()).await;
    client.batch_execute(REFUSED[0].0).await.unwrap();
    (database, schema)
}

fn message(schema: &Schema, error: &(dyn Error + 'static)) -> String {
    schema.explain(error).unwrap_or_else(|| panic!("{error:?}")).message().to_owned()
}

fn ann() -> author::ActiveModel {
    author::ActiveModel { name: Set("Ann".into()), retired: Set(false), ..Default::default() }
}

#[tokio::test]
async fn errors_of_sea_orm_2_are_explained() {
    let (database, schema) = library().await;
    let db = sea_orm::Database::connect(database.url()).await.unwrap();
    for (sql, expected) in REFUSED {
        assert_eq!(message(&schema, &db.execute_unprepared(sql).await.unwrap_err()), expected);
    }
    assert_eq!(message(&schema, &ann().insert(&db).await.unwrap_err()), TAKEN);
    let failed = db.transaction(|tx| Box::pin(ann().insert(tx))).await.unwrap_err();
    assert_eq!(message(&schema, &failed), TAKEN);
}

#[tokio::test]
async fn errors_of_sea_orm_1_and_sqlx_0_8_are_explained() {
    use sea_orm_1::ConnectionTrait;

    let (database, schema) = library().await;
    let db = sea_orm_1::Database::connect(database.url()).await.unwrap();
    let pool = sqlx_0_8::PgPool::connect(&database.url()).await.unwrap();
    for (sql, expected) in REFUSED {
        assert_eq!(message(&schema, &db.execute_unprepared(sql).await.unwrap_err()), expected);
        let error = sqlx_0_8::query(sql).execute(&pool).await.unwrap_err();
        assert_eq!(message(&schema, &error), expected);
    }
}

#[tokio::test]
async fn errors_of_diesel_async_are_explained() {
    use diesel_async::{AsyncPgConnection, RunQueryDsl};

    let (database, schema) = library().await;
    let mut connection = AsyncPgConnection::try_from(database.connect().await).await.unwrap();
    for (sql, expected) in REFUSED {
        let error = diesel::sql_query(sql).execute(&mut connection).await.unwrap_err();
        assert_eq!(message(&schema, &error), expected);
    }
}

#[tokio::test]
async fn an_error_that_is_out_of_reach_is_reported_without_its_values() {
    let (database, schema) = library().await;
    let db = sea_orm::Database::connect(database.url()).await.unwrap();
    let hidden =
        sea_orm::TransactionError::Transaction(Box::new(ann().insert(&db).await.unwrap_err()));

    let path = constraints_tests::scratch_folder().join("log");
    let mut log = std::fs::File::create_new(path).unwrap();
    let logger = tracing_subscriber::fmt().with_writer(log.try_clone().unwrap()).finish();
    tracing::subscriber::with_default(logger, || {
        assert_eq!(schema.explain(&sea_orm::DbErr::RecordNotInserted), None);
        assert_eq!(schema.explain(&hidden), None);
    });
    let mut text = String::new();
    log.rewind().unwrap();
    log.read_to_string(&mut text).unwrap();
    assert_eq!(text.matches("an error of sqlx cannot be explained").count(), 1, "{text}");
    assert!(!text.contains("Ann"), "{text}");
}

#[tokio::test]
async fn an_entity_is_validated_and_written_by_either_library() {
    use constraints::db::Record;

    let (database, _) = library().await;
    let db = sea_orm::Database::connect(database.url()).await.unwrap();
    let pool = db.get_postgres_connection_pool();
    let bo = author::Model { id: 0, name: "Bo".into(), retired: false };
    let bo = Record::insert(&bo, pool).await.unwrap();
    assert_eq!(author::Entity::find_by_id(2).one(&db).await.unwrap(), Some(bo));

    let mut book = book::Model { isbn: 77, author_id: 2, pages: 0 };
    assert_eq!(book.validate().unwrap_err().to_string(), "A book has pages.");
    book.pages = 1;
    Record::insert(&book, pool).await.unwrap();
    assert_eq!(book::Entity::find_by_id(77).one(&db).await.unwrap(), Some(book));
}

#[tokio::test]
async fn a_query_with_a_rules_condition_uses_its_partial_index() {
    use sea_orm::ColumnTrait;

    let (database, _) = library().await;
    let client = database.connect().await;
    let fill = "INSERT INTO author (full_name, retired) SELECT n, n % 2 = 0 FROM generate_series(1, 5000) n; ANALYZE";
    client.batch_execute(fill).await.unwrap();
    let plan = async |query: sea_orm::Select<author::Entity>| {
        let sql = format!("EXPLAIN {}", query.build(DbBackend::Postgres));
        client.query(&sql, &[]).await.unwrap()[0].get::<_, String>(0)
    };
    let by_name = author::Entity::find().filter(author::Column::Name.eq("7"));
    let is_active = constraints::condition::<author::Model>("active_name").unwrap();
    assert!(plan(by_name.clone()).await.starts_with("Seq Scan"));
    assert!(plan(by_name.filter(is_active)).await.contains("using active_name"));
    assert!(constraints::condition::<author::Model>("author_pkey").is_none());
    assert!(constraints::condition::<author::Model>("nothing").is_none());
}
