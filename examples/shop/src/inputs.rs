//! What requests hold. Each gets its rules from its model.

use constraints::Input;
use serde::Deserialize;
use shop_models::{Customer, Item, Order, Product};

#[derive(Deserialize, Input)]
#[input(creates = Customer)]
pub struct SignUp {
    email: String,
    nickname: Option<String>,
    birth_year: Option<i32>,
}

#[derive(Deserialize, Input)]
#[input(changes = Product)]
pub struct Price {
    cents: i64,
}

#[derive(Deserialize, Input)]
#[input(creates = Order)]
#[constraint(check = !items.is_empty(), message = "Order something.")]
pub struct Basket {
    customer_id: i64,
    #[input(nested)]
    pub items: Vec<Wish>,
}

#[derive(Deserialize, Input)]
#[input(creates = Item)]
pub struct Wish {
    pub product_id: i64,
    pub quantity: i32,
}
