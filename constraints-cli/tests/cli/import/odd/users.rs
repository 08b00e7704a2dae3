use constraints::Model;
use uuid::Uuid;

#[derive(Clone, Debug, Model)]
#[model(schema = "Back Office")]
pub struct Users {
    #[column(primary_key, server_default = sql("gen_random_uuid()"))]
    pub id: Uuid,
    pub user_id: i32,
}
