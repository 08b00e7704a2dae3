//! A shop on a throwaway PostgreSQL. `README.md` has requests to try.

mod form;
mod inputs;
mod routes;

use std::error::Error;

use constraints::prelude::*;
use constraints_tests::Database;
use shop_models::Product;
use sqlx::postgres::PgPoolOptions;
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let port = std::env::var("PORT").map_or(Ok(3000), |port| port.parse::<u16>());
    let port = port.map_err(|error| format!("PORT is not a port's number: {error}"))?;
    let listener = TcpListener::bind(("127.0.0.1", port)).await;
    let listener = listener.map_err(|error| format!("cannot listen on port {port}: {error}"))?;

    let database = Database::new().await;
    let pool = PgPoolOptions::new().max_connections(16).connect(&database.url()).await?;
    constraints::embedded_migrations!().run(&mut &pool).await?;
    let stock =
        [("lamp", 2500, 2000), ("desk", 19900, 500), ("chair", 7900, 1000), ("vase", 900, 1)];
    let products =
        stock.map(|(name, cents, in_stock)| Product { id: 0, name: name.into(), cents, in_stock });
    Product::insert_many(&pool, &products).await?;

    let router = routes::router(pool);
    println!("listening on {}", listener.local_addr()?);
    let interrupted = async { _ = tokio::signal::ctrl_c().await };
    Ok(axum::serve(listener, router).with_graceful_shutdown(interrupted).await?)
}
