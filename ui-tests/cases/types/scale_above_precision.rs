use constraints::Model;
use rust_decimal::Decimal;

#[derive(Model)]
struct Person {
    #[column(numeric(2, 5))]
    height: Decimal,
}

fn main() {}
