//! A table of rules, each held against the server on a few rows.

/// A model with one rule; its SQL; and rows, each in Rust and in SQL, with the verdict.
macro_rules! rules {
    ($($test:ident { $($field:ident: $ty:ty),* } $rule:expr => $sql:expr; $([$($value:expr),*] $row:literal => $verdict:literal,)*)*) => {$(
        #[tokio::test]
        async fn $test() {
            #[derive(constraints::Model)]
            #[constraint(check = $rule, name = "rule")]
            struct T { $($field: $ty),* }
            let make = |$($field: $ty),*| T { $($field),* };

            let oracle = crate::oracle::Oracle::new(constraints::schema![T]).await;
            let ddl = oracle.schema.create_sql();
            assert!(ddl.contains(&format!("CHECK ({})", $sql)), "{ddl}");
            $(assert_eq!(oracle.agrees(concat!("INSERT INTO t VALUES (", $row, ")"), make($($value.into()),*).validate()).await, $verdict, "{}", $row);)*
        }
    )*};
}

pub(crate) use rules;
