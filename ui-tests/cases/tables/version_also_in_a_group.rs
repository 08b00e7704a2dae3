use constraints::{Fields, Model};

#[derive(Fields)]
struct Stamps {
    #[column(version)]
    created: i64,
}

#[derive(Model)]
struct Item {
    #[column(version)]
    a: i32,
    #[column(flatten)]
    stamps: Stamps,
}

fn main() {}
