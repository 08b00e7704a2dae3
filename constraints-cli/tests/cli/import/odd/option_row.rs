use constraints::Model;

#[derive(Clone, Debug, Model)]
#[model(table = "option", unlogged)]
pub struct OptionRow {
    #[column(sql_type = "tsvector")]
    pub words: Option<String>,
    #[column(sql_type = "bit(8)")]
    pub bits: Option<String>,
    pub raw: Option<constraints::types::JsonText>,
    #[column(sql_type = "public.hstore")]
    pub extra: Option<String>,
    #[constraint(check = seen.is_ipv4())]
    pub seen: Option<std::net::IpAddr>,
    #[column(cidr)]
    pub net: Option<ipnet::IpNet>,
    pub bytes: Option<Vec<u8>>,
}
