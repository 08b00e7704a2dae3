use constraints::Model;

enum Status {
    Active,
}

#[derive(Model)]
struct Person {
    status: Status,
}

fn main() {}
