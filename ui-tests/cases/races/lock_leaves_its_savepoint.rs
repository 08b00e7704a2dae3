// A savepoint that is rolled back gives up its locks.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn sell(tx: &mut pg::Tx<'_>) -> Result<(), pg::Error> {
    let mut kept = None;
    tx.atomic(async |inner| {
        kept = Some(Product::lock(inner, 1).await?);
        Ok(())
    })
    .await
}

fn main() {}
