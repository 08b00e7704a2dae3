use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(precision = 2)]
    value: rust_decimal::Decimal,
}

fn main() {}
