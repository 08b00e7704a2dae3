use constraints::Model;

#[derive(Model)]
#[constraint(foreign_key(team_id))]
struct Person {
    team_id: i64,
}

fn main() {}
