use constraints::Model;

#[derive(Clone, Debug, Model)]
#[model(table = "regions", partition_by = list(code))]
#[model(partition(name = "regions_rest", schema = "Back Office", default))]
#[model(partition(name = "regions_north", values = ["no", "it's", None]))]
pub struct Region {
    pub code: Option<String>,
}
