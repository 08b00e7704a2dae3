struct Person;

fn main() {
    let _ = constraints::schema![Person];
}
