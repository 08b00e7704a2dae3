// Without a version, a whole row would overwrite the columns that others have changed.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
struct Product {
    #[column(primary_key)]
    id: i64,
    in_stock: i32,
}

async fn store(client: &tokio_postgres::Client, product: Product) -> Result<Product, pg::Error> {
    product.update_versioned(client).await
}

fn main() {}
