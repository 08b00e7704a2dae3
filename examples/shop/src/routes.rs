//! The handlers. None checks a rule itself: it writes, and a refusal becomes the response.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{delete, get, post, put};
use axum::{Json, Router};
use constraints::pg::{self, Lock};
use constraints::prelude::*;
use deadpool_postgres::Pool;
use serde::Deserialize;

use crate::failure::Failure;
use crate::models::{Customer, Item, Order, OrderSummary, Product, Status};

type Reply<T> = Result<Json<T>, Failure>;

pub fn router(pool: Pool) -> Router {
    Router::new()
        .route("/customers", post(sign_up))
        .route("/products", get(products))
        .route("/products/{id}", delete(withdraw))
        .route("/products/{id}/price", put(set_price))
        .route("/orders", post(place))
        .route("/orders/{id}", get(summary))
        .route("/orders/{id}/cancel", post(cancel))
        .with_state(pool)
}

async fn connect(pool: &Pool) -> Result<deadpool_postgres::Client, Failure> {
    pool.get().await.map_err(Failure::Pool)
}

#[derive(Deserialize)]
struct SignUp {
    email: String,
}

async fn sign_up(State(pool): State<Pool>, Json(form): Json<SignUp>) -> Reply<Customer> {
    Ok(Json(Customer { id: 0, email: form.email }.insert(&connect(&pool).await?).await?))
}

async fn products(State(pool): State<Pool>) -> Reply<Vec<Product>> {
    let rows = connect(&pool).await?.query_typed("SELECT * FROM product ORDER BY id", &[]).await?;
    Ok(Json(rows.iter().map(Product::from_row).collect::<Result<_, _>>()?))
}

async fn withdraw(State(pool): State<Pool>, Path(id): Path<i64>) -> Result<StatusCode, Failure> {
    Product::delete(&connect(&pool).await?, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn set_price(
    State(pool): State<Pool>,
    Path(id): Path<i64>,
    Json(cents): Json<i64>,
) -> Reply<Product> {
    let update = Product::update(id).set(Product::COLUMNS.cents, cents);
    Ok(Json(update.run(&connect(&pool).await?).await?))
}

#[derive(Deserialize)]
struct Basket {
    customer_id: i64,
    items: Vec<Wish>,
}

#[derive(Deserialize)]
struct Wish {
    product_id: i64,
    quantity: i32,
}

async fn place(State(pool): State<Pool>, Json(basket): Json<Basket>) -> Reply<Order> {
    let wanted: Vec<i64> = basket.items.iter().map(|wish| wish.product_id).collect();
    let mut client = connect(&pool).await?;
    pg::atomic(&mut client, async |tx| {
        let order = Order { id: 0, customer_id: basket.customer_id, status: Status::Placed };
        let order = order.insert(tx).await?;
        for mut product in Product::lock_many(tx, &wanted, Lock::default()).await? {
            let (product_id, cents_each) = (product.id, product.cents);
            for wish in &basket.items {
                if wish.product_id == product_id {
                    let quantity = wish.quantity;
                    Item { order_id: order.id, product_id, quantity, cents_each }
                        .insert(tx)
                        .await?;
                    product.in_stock -= quantity;
                }
            }
            product.save(tx).await?;
        }
        tx.on_commit(async move { tracing::info!(order = order.id, "sending the receipt") });
        Ok(Json(order))
    })
    .await
}

async fn summary(State(pool): State<Pool>, Path(id): Path<i64>) -> Reply<OrderSummary> {
    Ok(Json(OrderSummary::get(&connect(&pool).await?, id).await?))
}

async fn cancel(State(pool): State<Pool>, Path(id): Path<i64>) -> Reply<Order> {
    let mut client = connect(&pool).await?;
    pg::atomic(&mut client, async |tx| {
        let status = Order::COLUMNS.status;
        let cancel = Order::update(id).set(status, Status::Cancelled);
        let order = cancel.only_if(status, Status::Placed).run(tx).await?;
        // In key order, as `place` locks them, so that the two cannot deadlock.
        let items = "SELECT * FROM item WHERE order_id = $1 ORDER BY product_id";
        for row in tx.query(items, &[&id]).await? {
            let item = Item::from_row(&row)?;
            let restock = Product::update(item.product_id);
            restock.add(Product::COLUMNS.in_stock, item.quantity).run(tx).await?;
        }
        tx.on_commit(async move { tracing::info!(order = id, "sending the refund") });
        Ok(Json(order))
    })
    .await
}
