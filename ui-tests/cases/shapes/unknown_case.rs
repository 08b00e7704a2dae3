use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(rename_all = "kebab_case")]
enum Status {
    Active,
}

fn main() {}
