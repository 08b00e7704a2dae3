use constraints::{Fields, Model};

#[derive(Fields)]
#[model(table = "stamps")]
struct Stamps {
    created: i64,
}

#[derive(Model)]
struct Item {
    #[column(flatten)]
    stamps: Stamps,
}

fn main() {}
