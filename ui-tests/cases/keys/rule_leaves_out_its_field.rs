use constraints::Model;

#[derive(Model)]
struct Person {
    tenant: i32,
    #[constraint(unique(tenant))]
    email: String,
}

fn main() {}
