use constraints::Model;

#[derive(Model)]
#[constraint(primary_key(a, deferrable))]
struct Item {
    a: i32,
    #[constraint(foreign_key(references = Self))]
    parent: i32,
}

fn main() {}
