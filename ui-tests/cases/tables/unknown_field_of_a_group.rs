use constraints::{Fields, Model};

#[derive(Fields)]
struct Stamps {
    created: i64,
}

#[derive(Model)]
#[constraint(check = stamps.made > 0)]
struct Item {
    #[column(flatten)]
    stamps: Stamps,
}

fn main() {}
