//! The handlers. None checks a rule or maps an error: it writes, and a refusal is the response.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{delete, get, post, put};
use axum::{Json, Router};
use constraints::db::{self, Lock};
use constraints::prelude::*;
use constraints::web::Valid;
use shop_models::{Customer, Item, Order, OrderSummary, Product, Status};
use sqlx::PgPool;

use crate::form;
use crate::inputs::{Basket, Price, SignUp};

type Reply<T> = Result<Json<T>, db::Error>;

pub fn router(pool: PgPool) -> Router {
    Router::new()
        .route("/", get(form::show).post(form::submit))
        .route("/customers", post(sign_up))
        .route("/products", get(products))
        .route("/products/{id}", delete(withdraw))
        .route("/products/{id}/price", put(set_price))
        .route("/orders", post(place))
        .route("/orders/{id}", get(summary))
        .route("/orders/{id}/cancel", post(cancel))
        .with_state(pool)
}

async fn sign_up(State(pool): State<PgPool>, Valid(input): Valid<SignUp>) -> Reply<Customer> {
    Ok(Json(input.insert(&pool).await?))
}

async fn products(State(pool): State<PgPool>) -> Reply<Vec<Product>> {
    let rows = sqlx::query("SELECT * FROM product ORDER BY id").fetch_all(&pool).await?;
    Ok(Json(rows.iter().map(db::from_row).collect::<Result<_, _>>()?))
}

async fn withdraw(
    State(pool): State<PgPool>,
    Path(id): Path<i64>,
) -> Result<StatusCode, db::Error> {
    Product::delete(&pool, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn set_price(
    State(pool): State<PgPool>,
    Path(id): Path<i64>,
    Valid(price): Valid<Price>,
) -> Reply<Product> {
    Ok(Json(price.update(id).run(&pool).await?))
}

async fn place(State(pool): State<PgPool>, Valid(basket): Valid<Basket>) -> Reply<Order> {
    let wanted: Vec<i64> = basket.items.iter().map(|wish| wish.product_id).collect();
    db::atomic(&pool, async |tx| {
        let order = basket.insert(tx).await?;
        for mut product in Product::lock_many(tx, &wanted, Lock::default()).await? {
            for wish in &basket.items {
                if wish.product_id == product.id {
                    let item = wish.set(Item::COLUMNS.order_id, order.id);
                    item.set(Item::COLUMNS.cents_each, product.cents).insert(tx).await?;
                    product.in_stock -= wish.quantity;
                }
            }
            product.save(tx).await?;
        }
        tx.on_commit(async move { tracing::info!(order = order.id, "sending the receipt") });
        Ok(Json(order))
    })
    .await
}

async fn summary(State(pool): State<PgPool>, Path(id): Path<i64>) -> Reply<OrderSummary> {
    Ok(Json(OrderSummary::get(&pool, id).await?))
}

async fn cancel(State(pool): State<PgPool>, Path(id): Path<i64>) -> Reply<Order> {
    db::atomic(&pool, async |tx| {
        let status = Order::COLUMNS.status;
        let cancel = Order::update(id).set(status, Status::Cancelled);
        let order = cancel.only_if(status, Status::Placed).run(tx).await?;
        // In key order, as `place` locks them, so that the two cannot deadlock.
        let items = "SELECT * FROM item WHERE order_id = $1 ORDER BY product_id";
        for row in sqlx::query(items).bind(id).fetch_all(&mut *tx).await? {
            let item: Item = db::from_row(&row)?;
            let restock = Product::update(item.product_id);
            restock.add(Product::COLUMNS.in_stock, item.quantity).run(tx).await?;
        }
        tx.on_commit(async move { tracing::info!(order = id, "sending the refund") });
        Ok(Json(order))
    })
    .await
}
