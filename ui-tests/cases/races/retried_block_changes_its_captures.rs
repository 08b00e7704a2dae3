// What a failed attempt did to a local would outlast its rollback.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn sell(client: &mut tokio_postgres::Client, sold: &mut Vec<i64>) -> Result<(), pg::Error> {
    pg::atomic(client, async |tx| {
        sold.push(Product::lock(tx, 1).await?.id);
        Ok(())
    })
    .await
}

fn main() {}
