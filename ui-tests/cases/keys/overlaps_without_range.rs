use constraints::Model;

#[derive(Model)]
#[constraint(exclude(name, overlaps(age, age)))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}
