use constraints::{Fields, Model};

#[derive(Fields)]
struct Stamps {
    created: i64,
}

fn find<M: constraints::Keyed>() {}

#[derive(Model)]
struct Item {
    #[column(flatten)]
    stamps: Stamps,
}

fn main() {
    find::<Item>();
}
