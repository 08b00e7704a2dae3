//! Entities as SeaORM 2 writes them.

pub mod author {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, constraints::Model)]
    #[sea_orm(table_name = "author")]
    #[model(sea_orm)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[sea_orm(column_name = "full_name")]
        #[constraint(unique(condition = !retired), name = "active_name")]
        pub name: String,
        pub retired: bool,
        #[sea_orm(has_many)]
        pub books: HasMany<super::book::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

pub mod book {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, constraints::Model)]
    #[sea_orm(schema_name = "library", table_name = "book")]
    #[model(sea_orm)]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub isbn: i64,
        #[constraint(foreign_key(references = super::author::Model))]
        pub author_id: i64,
        #[constraint(check = pages > 0, message = "A book has pages.")]
        pub pages: i32,
        #[sea_orm(belongs_to, from = "author_id", to = "id")]
        pub author: HasOne<super::author::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}
