use constraints::Model;

#[derive(Model)]
struct Person<T> {
    age: T,
}

fn main() {
    let _ = Person { age: 1 }.validate();
}
