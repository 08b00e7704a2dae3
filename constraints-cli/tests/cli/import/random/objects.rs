//! What the tables need and no model can say, in the order in which it is created.

use constraints::RawSql;

#[rustfmt::skip]
pub fn all() -> Vec<RawSql> {
    vec![
        RawSql::new(
            "public.is_within(bigint,integer)",
            r"CREATE FUNCTION public.is_within(n bigint, most integer)
 RETURNS boolean
 LANGUAGE sql
 IMMUTABLE
RETURN ((n >= 0) AND (n < most))",
            "DROP FUNCTION public.is_within(bigint,integer)",
        ).before_tables(),
    ]
}
