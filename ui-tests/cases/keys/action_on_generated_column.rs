use constraints::Model;

#[derive(Model)]
struct Team {
    #[column(primary_key)]
    id: i64,
}

#[derive(Model)]
struct Person {
    code: i64,
    #[column(generated = code + 1)]
    #[constraint(foreign_key(references = Team, on_update = cascade))] team_id: i64,
}

fn main() {}
