use constraints::Model;

#[derive(Clone, Debug, Model)]
#[model(table = "shards", partition_by = "HASH (((id + 1)))")]
#[model(partition(name = "shards_0", modulus = 1, remainder = 0))]
pub struct Shard {
    pub id: Option<i32>,
}
