//! The shop that most of these tests write to.

use constraints::prelude::*;
use constraints_tests::Database;
use tokio_postgres::Client;

#[derive(Model, Clone, Debug, PartialEq)]
pub struct Product {
    #[column(primary_key, identity)]
    pub id: i64,
    #[column(varchar = 20)]
    #[constraint(unique, message = "That name is taken.")]
    pub name: String,
    #[constraint(check = in_stock >= 0, message = "Sold out.")]
    pub in_stock: i32,
    pub price: i32,
}

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Open,
    Paid,
}

#[derive(Model, Clone, Debug, PartialEq)]
#[constraint(frozen(total, condition = status == Status::Paid), message = "The total is final.")]
pub struct Invoice {
    #[column(primary_key)]
    pub id: i64,
    pub status: Status,
    pub total: i64,
}

#[derive(Model, Clone, Debug, PartialEq)]
pub struct Line {
    #[column(primary_key, identity)]
    pub id: i64,
    #[constraint(
        foreign_key(references = Invoice, delete_message = "The invoice has lines."),
        message = "No such invoice."
    )]
    pub invoice_id: i64,
    pub amount: i64,
}

#[derive(Model, Debug, PartialEq)]
#[model(view = "SELECT invoice.id, coalesce(sum(amount), 0) AS total
                FROM invoice LEFT JOIN line ON invoice_id = invoice.id GROUP BY invoice.id")]
pub struct InvoiceTotal {
    #[column(primary_key)]
    pub id: i64,
    pub total: i64,
}

/// Its rules wait for COMMIT.
#[derive(Model, Clone, Debug, PartialEq)]
pub struct Shelf {
    #[column(primary_key)]
    pub id: i64,
    #[constraint(unique(place, deferred), message = "That place is taken.")]
    pub place: i32,
    #[constraint(
        foreign_key(references = Product, deferred, delete_message = "It is on a shelf."),
        message = "No such product."
    )]
    pub product_id: Option<i64>,
}

#[derive(Model, Clone, Debug, PartialEq)]
#[constraint(transition = new.version > old.version)]
pub struct Page {
    #[column(primary_key)]
    pub slug: String,
    #[constraint(check = !body.is_empty(), message = "Write something.")]
    pub body: String,
    #[column(version)]
    pub version: i32,
}

#[derive(Model, Clone, Debug, PartialEq)]
#[constraint(unique(email.to_ascii_lowercase()), message = "This email has an account.")]
pub struct Account {
    #[column(primary_key, identity)]
    pub id: i64,
    pub email: String,
}

/// It holds product 1, ten lamps at 5 each, and invoice 1, which is open and empty.
pub async fn shop() -> (Database, Client) {
    Database::with(&shop_sql()).await
}

pub fn shop_sql() -> String {
    let schema = constraints::schema![Product, Invoice, Line, InvoiceTotal, Shelf, Page, Account];
    let rows = "INSERT INTO product (name, in_stock, price) VALUES ('lamp', 10, 5);
                INSERT INTO invoice VALUES (1, 'open', 0)";
    schema.unwrap().create_sql() + rows
}

pub fn product(name: &str) -> Product {
    Product { id: 0, name: name.to_owned(), in_stock: 1, price: 1 }
}

pub fn line(amount: i64) -> Line {
    Line { id: 0, invoice_id: 1, amount }
}

pub fn page(slug: &str) -> Page {
    Page { slug: slug.to_owned(), body: "first".to_owned(), version: 1 }
}
