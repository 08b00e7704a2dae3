// The statement would join the transaction unseen by its hooks and retries.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn stock(client: &mut tokio_postgres::Client) -> Result<Product, pg::Error> {
    pg::atomic(client, async |_tx| Product::get(client, 1).await).await
}

fn main() {}
