// A total that a view computes cannot be set apart from its rows.
use constraints::pg;
use constraints::prelude::*;

#[derive(Model)]
#[model(view = "SELECT invoice AS id, sum(amount) AS amount FROM line GROUP BY invoice")]
struct Total {
    #[column(primary_key)]
    id: i64,
    amount: i64,
}

fn correct() -> pg::Update<Total> {
    Total::update(1).set(Total::COLUMNS.amount, 5)
}

fn main() {}
