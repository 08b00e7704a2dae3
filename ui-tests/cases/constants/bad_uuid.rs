use constraints::Model;

#[derive(Model)]
#[constraint(check = id != uuid("1234"))]
struct Person {
    id: uuid::Uuid,
}

fn main() {}
