//! What the tables need and no model can say, in the order in which it is created.

use constraints::RawSql;

#[rustfmt::skip]
pub fn all() -> Vec<RawSql> {
    vec![
        RawSql::new(
            "tools.folded(text)",
            r"CREATE FUNCTION tools.folded(name text)
 RETURNS text
 LANGUAGE sql
 IMMUTABLE
RETURN replace(lower(name), '-'::text, '_'::text)",
            "DROP FUNCTION tools.folded(text)",
        ).before_tables(),
        RawSql::new(
            "tools.is_tidy(text)",
            r"CREATE FUNCTION tools.is_tidy(text)
 RETURNS boolean
 LANGUAGE sql
 IMMUTABLE
AS $function$ SELECT btrim($1) = $1 AND length($1) > 0 $function$",
            "DROP FUNCTION tools.is_tidy(text)",
        ).before_tables(),
        RawSql::new(
            "public.is_odd(integer)",
            r##"CREATE FUNCTION public.is_odd(n integer)
 RETURNS boolean
 LANGUAGE plpgsql
 IMMUTABLE
AS $function$ BEGIN RETURN n & 1 = 1; /* "#); panic!(); */ END $function$"##,
            "DROP FUNCTION public.is_odd(integer)",
        ).before_tables(),
        RawSql::new(
            "public.plain",
            r#"CREATE COLLATION "public"."plain" (provider = libc, lc_collate = 'C', lc_ctype = 'C')"#,
            r#"DROP COLLATION "public"."plain""#,
        ).before_tables(),
        RawSql::new(
            "public.size",
            r#"CREATE TYPE "public"."size" AS (width integer, height integer)"#,
            r#"DROP TYPE "public"."size""#,
        ).before_tables(),
        RawSql::new(
            "public.tickets",
            r#"CREATE SEQUENCE "public"."tickets" AS bigint INCREMENT 10 START 1001"#,
            r#"DROP SEQUENCE IF EXISTS "public"."tickets""#,
        ).before_tables(),
        RawSql::new(
            "public.events_2026",
            r#"CREATE TABLE "public"."events_2026" PARTITION OF "public"."events" FOR VALUES FROM ('2026-01-01') TO ('2027-01-01') PARTITION BY LIST (region)"#,
            r#"DROP TABLE "public"."events_2026""#,
        ),
        RawSql::new(
            "public.events_2026_rest",
            r#"CREATE TABLE "public"."events_2026_rest" PARTITION OF "public"."events_2026" DEFAULT"#,
            r#"DROP TABLE "public"."events_2026_rest""#,
        ),
        RawSql::new(
            "public.events_old_own",
            "CREATE INDEX events_old_own ON public.events_old USING btree (region, day)",
            r#"DROP INDEX "public"."events_old_own""#,
        ),
        RawSql::new(
            "public.users.users_id_again",
            r#"ALTER TABLE "public"."users" ADD CONSTRAINT "users_id_again" UNIQUE (id)"#,
            r#"ALTER TABLE "public"."users" DROP CONSTRAINT "users_id_again""#,
        ),
        RawSql::new(
            "Back Office.users.users_user_id_fkey",
            r#"ALTER TABLE "Back Office"."users" ADD CONSTRAINT "users_user_id_fkey" FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE SET NULL"#,
            r#"ALTER TABLE "Back Office"."users" DROP CONSTRAINT "users_user_id_fkey""#,
        ),
    ]
}
