//! The plainest use compiles everywhere: models that derive nothing else, blocks that borrow locals,
//! and futures that must be `Send`.

use axum::extract::{Path, State};
use axum::handler::Handler;
use constraints::pg::{self, Atomic, Isolation};
use constraints::prelude::*;
use constraints_tests::Database;

#[derive(Model)]
#[model(table = "ware")]
struct Product {
    #[column(primary_key)]
    id: i64,
    #[constraint(check = in_stock >= 0, message = "Sold out.")]
    in_stock: i32,
}

#[derive(Model)]
struct Order {
    #[column(primary_key, identity)]
    id: i64,
    #[constraint(foreign_key(references = Product))]
    product_id: i64,
}

async fn send_receipt(_order: i64) {}

async fn database() -> (Database, tokio_postgres::Client) {
    let schema = constraints::schema![Product, Order].unwrap();
    Database::with(&(schema.create_sql() + "INSERT INTO ware VALUES (7, 1)")).await
}

macro_rules! buy {
    ($client:ident, $product_id:ident) => {
        async {
            let order = pg::atomic(&mut $client, async |tx| {
                let mut product = Product::lock(tx, $product_id).await?;
                product.in_stock -= 1;
                product.save(tx).await?;
                let order = Order { id: 0, product_id: $product_id }.insert(tx).await?;
                tx.on_commit(async move { send_receipt(order.id).await });
                tx.atomic(async |_tx| Ok::<_, pg::Error>(())).await?;
                Ok::<_, pg::Error>(order)
            })
            .await?;

            let table = String::from("ware");
            Atomic::new()
                .isolation(Isolation::Serializable)
                .retries(5)
                .run(&mut $client, async |tx| {
                    tx.atomic(async |tx| {
                        let id = $product_id;
                        tx.query_one(&format!("SELECT FROM {table} WHERE id = $1"), &[&id]).await?;
                        Order::lock_many(tx, &[order.id], pg::Lock::SHARE).await?;
                        Product::update(&id).add(Product::COLUMNS.in_stock, 0).run(tx).await?;
                        order.validate_db(tx).await?;
                        Order::copy_in(tx, &[]).await?;
                        tx.advisory_lock(&table).await
                    })
                    .await
                })
                .await?;
            order.validate_db(&$client).await?;
            Ok::<_, pg::Error>(Order::get(&$client, &order.id).await?.id)
        }
    };
}

#[tokio::test]
async fn a_spawned_task_buys_with_a_plain_client() {
    let (_database, mut client) = database().await;
    let task = tokio::spawn(async move {
        let product_id = 7;
        (buy!(client, product_id).await, buy!(client, product_id).await)
    });
    let (first, second) = task.await.unwrap();
    assert_eq!(first.unwrap(), 1);
    assert_eq!(second.unwrap_err().violations().unwrap().first().message(), "Sold out.");
}

#[tokio::test]
async fn an_axum_handler_buys_with_a_pooled_client() {
    async fn handler(
        State(pool): State<deadpool_postgres::Pool>,
        Path(product_id): Path<i64>,
    ) -> Result<String, constraints::Violations> {
        let mut client = pool.get().await.unwrap();
        let order = buy!(client, product_id).await;
        order.map(|id| id.to_string()).map_err(|error| error.violations().unwrap().clone())
    }
    fn is_handler<T>(_: impl Handler<T, deadpool_postgres::Pool>) {}
    is_handler(handler);

    let (database, _) = database().await;
    let manager = deadpool_postgres::Manager::new(database.config(), tokio_postgres::NoTls);
    let pool = deadpool_postgres::Pool::builder(manager).max_size(1).build().unwrap();
    assert_eq!(handler(State(pool.clone()), Path(7)).await.unwrap(), "1");
    assert_eq!(handler(State(pool), Path(7)).await.unwrap_err().to_string(), "Sold out.");
}

#[tokio::test]
async fn a_function_of_the_user_takes_any_executor() {
    async fn place<Via>(db: &impl pg::Executor<Via>) -> Result<i64, pg::Error> {
        Ok(Order { id: 0, product_id: 7 }.insert(db).await?.id)
    }
    let (database, mut client) = database().await;
    let shared = std::sync::Arc::new(database.connect().await);
    let task = tokio::spawn(async move {
        let mut ids = vec![place(&client).await?, place(&shared).await?];
        ids.push(pg::atomic(&mut client, async |tx| place(tx).await).await?);
        let foreign = client.transaction().await?;
        ids.push(place(&foreign).await?);
        foreign.commit().await?;
        Ok::<_, pg::Error>(ids)
    });
    assert_eq!(task.await.unwrap().unwrap(), [1, 2, 3, 4]);
}
