use constraints::{Fields, Model};

#[derive(Fields)]
struct Stamps {
    created: i64,
}

#[derive(Model)]
struct Item {
    created: i64,
    #[column(flatten)]
    stamps: Stamps,
}

fn main() {}
