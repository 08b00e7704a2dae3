use constraints::Model;
use rust_decimal::Decimal;

use super::*;

#[derive(Clone, Debug, Model)]
#[model(table = "Order Lines", schema = "Back Office")]
#[constraint(primary_key(order_id, order_id_2), name = r#"line "key""#)]
#[constraint(unique(r#condition, r#include, index_, deferred, nulls_not_distinct))]
#[constraint(check = count_some(condition, include) <= 1, name = "Order Lines_check")]
#[constraint(
    check = sql("(condition & include) = 0"),
    name = "Order Lines_check1",
    field = [condition, include]
)]
pub struct OrderLine {
    #[column(name = "Order Id", identity = always)]
    pub order_id_2: i64,
    #[column(server_default = sql("nextval('public.tickets'::regclass)"))]
    #[constraint(check = sql("public.is_odd(order_id)"), name = "odd")]
    pub order_id: i32,
    pub r#type: Option<Label>,
    #[column(name = "self")]
    pub self_: Option<Discount>,
    #[column(name = "index")]
    pub index_: Option<Vec<Percent>>,
    #[column(name = "deferred")]
    pub deferred_: Option<Present>,
    #[column(name = "2nd", numeric(6, 2), default = 1.50)]
    #[constraint(check = column_2nd < 1000, name = "cheap", not_valid)]
    pub column_2nd: Decimal,
    #[column(name = "größe", sql_type = "public.size")]
    pub grosse: Option<String>,
    #[column(name = "名前", collation = "plain")]
    pub ming_qian: Option<String>,
    #[column(name = r#""; DROP TABLE users; --"#)]
    pub drop_table_users: Option<Money>,
    pub condition: Option<i32>,
    pub include: Option<i32>,
    #[column(varchar = 30)]
    #[constraint(foreign_key(references = User(handle), on_update = cascade, deferrable))]
    pub references: Option<String>,
    #[constraint(foreign_key(references = User), not_valid)]
    pub buyer: i64,
    #[column(generated = column_2nd * order_id as Decimal)]
    pub total: Option<Decimal>,
}
