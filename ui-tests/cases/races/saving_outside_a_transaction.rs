// Only the transaction that holds the lock may write under it.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn sell(tx: &pg::Tx<'_>, other: &tokio_postgres::Client) -> Result<(), pg::Error> {
    let mut product = Product::lock(tx, 1).await?;
    product.in_stock -= 1;
    product.save(other).await
}

fn main() {}
