//! A shop on a throwaway PostgreSQL. `README.md` has requests to try.

mod failure;
mod models;
mod routes;

use std::error::Error;

use constraints::prelude::*;
use constraints_tests::Database;
use deadpool_postgres::{Manager, Pool};
use tokio::net::TcpListener;

use crate::models::Product;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let port = std::env::var("PORT").map_or(Ok(3000), |port| port.parse::<u16>());
    let port = port.map_err(|error| format!("PORT is not a port's number: {error}"))?;
    let listener = TcpListener::bind(("127.0.0.1", port)).await;
    let listener = listener.map_err(|error| format!("cannot listen on port {port}: {error}"))?;

    let (database, client) = Database::with(&models::schema()?.create_sql()).await;
    let stock =
        [("lamp", 2500, 2000), ("desk", 19900, 500), ("chair", 7900, 1000), ("vase", 900, 1)];
    let products =
        stock.map(|(name, cents, in_stock)| Product { id: 0, name: name.into(), cents, in_stock });
    Product::insert_many(&client, &products).await?;

    let manager = Manager::new(database.config(), tokio_postgres::NoTls);
    let router = routes::router(Pool::builder(manager).max_size(16).build()?);
    println!("listening on {}", listener.local_addr()?);
    let interrupted = async { _ = tokio::signal::ctrl_c().await };
    Ok(axum::serve(listener, router).with_graceful_shutdown(interrupted).await?)
}
