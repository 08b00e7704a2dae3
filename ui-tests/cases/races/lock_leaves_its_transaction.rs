// The lock ends with the transaction.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn sell(client: &mut tokio_postgres::Client) -> Result<i32, pg::Error> {
    let product = pg::atomic(client, async |tx| Product::lock(tx, 1).await).await?;
    Ok(product.in_stock)
}

fn main() {}
