// A copy that was read without a lock may be stale, so saving it could undo another writer.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn sell(client: &tokio_postgres::Client) -> Result<(), pg::Error> {
    let mut product = Product::get(client, 1).await?;
    product.in_stock -= 1;
    product.save(client).await
}

fn main() {}
