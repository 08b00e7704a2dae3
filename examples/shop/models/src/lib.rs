//! The tables, with every rule that the shop has.

use constraints::{Model, Schema, SchemaError, SqlType};
use serde::Serialize;

#[derive(Model, Serialize)]
#[constraint(unique(email.to_ascii_lowercase()), message = "This email address has an account.")]
pub struct Customer {
    #[column(primary_key, identity)]
    pub id: i64,
    #[column(varchar = 254)]
    #[constraint(check = email.is_match(r"^[^@ ]+@[^@ ]+$"), message = "Give an email address.")]
    pub email: String,
    #[column(varchar = 20)]
    pub nickname: Option<String>,
    #[column(label = "Year of birth")]
    #[constraint(check = (1900..=2100).contains(&birth_year))]
    pub birth_year: Option<i32>,
}

#[derive(Model, Serialize)]
pub struct Product {
    #[column(primary_key, identity)]
    pub id: i64,
    #[constraint(unique)]
    pub name: String,
    #[constraint(check = (1..=1_000_000).contains(&cents))]
    pub cents: i64,
    #[constraint(check = in_stock >= 0, message = "Not enough are in stock.")]
    pub in_stock: i32,
}

#[derive(SqlType, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Placed,
    Cancelled,
}

#[derive(Model, Serialize)]
#[constraint(frozen(status, condition = status == Status::Cancelled))]
pub struct Order {
    #[column(primary_key, identity)]
    pub id: i64,
    #[constraint(foreign_key(references = Customer), message = "There is no such customer.")]
    pub customer_id: i64,
    #[column(default = Status::Placed)]
    pub status: Status,
}

#[derive(Model)]
#[constraint(unique(order_id, product_id), field = product_id, message = "List each product once.")]
pub struct Item {
    #[constraint(foreign_key(references = Order, on_delete = cascade))]
    pub order_id: i64,
    #[constraint(foreign_key(references = Product, delete_message = "It has been ordered."))]
    pub product_id: i64,
    #[constraint(check = (1..=100).contains(&quantity))]
    pub quantity: i32,
    pub cents_each: i64,
}

/// A total that is computed cannot drift from its items.
#[derive(Model, Serialize)]
#[model(view = r#"SELECT id, status, coalesce(sum(quantity * cents_each), 0) AS cents
                  FROM "order" LEFT JOIN item ON order_id = id GROUP BY id"#)]
pub struct OrderSummary {
    #[column(primary_key)]
    pub id: i64,
    pub status: Status,
    pub cents: i64,
}

pub fn schema() -> Result<Schema, SchemaError> {
    constraints::schema![Customer, Product, Order, Item, OrderSummary]
}
