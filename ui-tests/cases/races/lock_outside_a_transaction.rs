// The lock would be gone as soon as it was taken.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn sell(client: &tokio_postgres::Client) -> Result<i32, pg::Error> {
    Ok(Product::lock(client, 1).await?.in_stock)
}

fn main() {}
