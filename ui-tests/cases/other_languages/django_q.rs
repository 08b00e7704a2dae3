use constraints::Model;

#[derive(Model)]
#[constraint(check = Q(age__gte = 18))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}
