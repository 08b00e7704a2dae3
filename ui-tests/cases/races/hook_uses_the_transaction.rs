// A hook runs when the transaction is over.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn sell(client: &mut tokio_postgres::Client) -> Result<(), pg::Error> {
    pg::atomic(client, async |tx| {
        tx.on_commit(Product::delete(tx, 1));
        Ok(())
    })
    .await
}

fn main() {}
