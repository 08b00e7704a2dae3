use constraints::Model;

#[derive(Model)]
#[constraint(check = agee > 0 && name.lenght() > 0)]
#[constraint(unique(name), mesage = "Taken.")]
#[constraint(check = name > 5)]
struct Person {
    age: i32,
    #[column(varchar = 0)]
    name: String,
}

fn main() {
    let _ = Person { age: 1, name: String::new() }.validate();
}
