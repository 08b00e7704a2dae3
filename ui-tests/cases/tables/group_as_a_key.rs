use constraints::{Fields, Model};

#[derive(Fields)]
struct Stamps {
    created: i64,
}

#[derive(Model)]
#[model(index(stamps))]
struct Item {
    a: i32,
    #[column(flatten)]
    stamps: Stamps,
}

fn main() {}
