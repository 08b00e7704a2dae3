-- A schema with much that is awkward to import. `odd/` is what import writes for it.

CREATE SCHEMA "Back Office";
CREATE SCHEMA tools;
CREATE EXTENSION citext;
CREATE EXTENSION btree_gist;
CREATE EXTENSION pg_trgm SCHEMA tools;
CREATE EXTENSION hstore;

CREATE TYPE mood AS ENUM ('sad', 'so-so', 'So So', '', '1st', 'Self', '嬉しい');
COMMENT ON TYPE mood IS 'In order, from worst to best.';
CREATE TYPE "money" AS ENUM ('cash', 'card');
CREATE TYPE size AS (width int, height int);
CREATE COLLATION plain (provider = libc, locale = 'C');

CREATE FUNCTION tools.is_tidy(text) RETURNS boolean LANGUAGE sql IMMUTABLE
    AS $$ SELECT btrim($1) = $1 AND length($1) > 0 $$;
CREATE FUNCTION tools.folded(name text) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN replace(lower(name), '-', '_');
CREATE FUNCTION is_odd(n int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
    AS $$ BEGIN RETURN n & 1 = 1; /* "#); panic!(); */ END $$;

CREATE DOMAIN percent AS smallint DEFAULT 0 CHECK (VALUE BETWEEN 0 AND 100);
CREATE DOMAIN discount AS percent CONSTRAINT at_most_half CHECK (VALUE <= 50);
CREATE DOMAIN label AS varchar(20) NOT NULL CHECK (tools.is_tidy(VALUE));
CREATE DOMAIN present AS text CHECK (VALUE IS NOT NULL);

CREATE SEQUENCE tickets START 1001 INCREMENT 10;

CREATE TABLE users (
    id serial PRIMARY KEY,
    email citext NOT NULL UNIQUE CHECK (email <> ''),
    name text NOT NULL CHECK (tools.is_tidy(name)),
    handle varchar(30) COLLATE "C" CHECK (handle ~ '^[a-z][a-z0-9_]*$'),
    country char(2) DEFAULT 'NO' CHECK (upper(country) IN ('NO', 'SE')),
    role varchar DEFAULT 'guest' CHECK (role IN ('guest', 'admin')),
    mood mood NOT NULL DEFAULT 'so-so' CHECK (mood >= 'so-so'),
    moods mood[],
    tags varchar(10)[] NOT NULL DEFAULT '{}' CHECK (array_length(tags, 1) <= 5),
    settings jsonb NOT NULL DEFAULT '{}' CHECK (jsonb_typeof(settings) = 'object'),
    theme text GENERATED ALWAYS AS (settings ->> 'theme') STORED,
    accepted boolean CHECK (accepted IS TRUE),
    born date CHECK (born >= '1900-01-01' AND born < current_date),
    sponsor_id int REFERENCES users ON DELETE SET NULL,
    created_at timestamptz(3) NOT NULL DEFAULT CURRENT_TIMESTAMP
);
COMMENT ON TABLE users IS 'Whoever can sign in.';
COMMENT ON COLUMN users.name IS E'*/ fn main() {}\n```\npanic!();\n```\n\n    assert!(false);\n- a [link] <b>\r\u202E"#';
CREATE INDEX ON users (sponsor_id);
CREATE INDEX ON users (lower(handle));
CREATE INDEX again ON users (sponsor_id);
CREATE UNIQUE INDEX users_folded ON users (tools.folded(name)) WHERE accepted;
CREATE UNIQUE INDEX users_handle ON users (handle);
CREATE INDEX users_search ON users USING gin (tools.folded(name) tools.gin_trgm_ops) WITH (fastupdate = off);
CREATE INDEX users_recent ON users (created_at DESC NULLS LAST, name COLLATE "C" text_pattern_ops)
    INCLUDE (mood) WITH (fillfactor = 70) WHERE accepted IS TRUE;
ALTER TABLE users ADD CONSTRAINT users_id_again UNIQUE (id);

CREATE TABLE "Back Office"."Order Lines" (
    "Order Id" bigint GENERATED ALWAYS AS IDENTITY,
    order_id int NOT NULL DEFAULT nextval('tickets') CONSTRAINT odd CHECK (is_odd(order_id)),
    type label,
    self discount,
    "index" percent[],
    deferred present,
    "2nd" numeric(6, 2) NOT NULL DEFAULT 1.50,
    "größe" size,
    "名前" text COLLATE plain,
    """; DROP TABLE users; --" public.money,
    condition int,
    include int,
    "references" varchar(30) REFERENCES users (handle) ON UPDATE CASCADE DEFERRABLE,
    buyer bigint NOT NULL,
    total numeric GENERATED ALWAYS AS ("2nd" * order_id) STORED,
    CONSTRAINT "line ""key""" PRIMARY KEY (order_id, "Order Id"),
    UNIQUE NULLS NOT DISTINCT (condition, include, "index") DEFERRABLE INITIALLY DEFERRED,
    CHECK (num_nonnulls(condition, include) <= 1),
    CHECK (condition & include = 0)
);
ALTER TABLE "Back Office"."Order Lines" ADD FOREIGN KEY (buyer) REFERENCES users NOT VALID,
    ADD CONSTRAINT cheap CHECK ("2nd" < 1000) NOT VALID;

CREATE TABLE "Back Office".users (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), user_id int NOT NULL REFERENCES public.users ON DELETE SET NULL);
CREATE UNLOGGED TABLE "option" (words tsvector, bits bit(8), raw json, extra hstore, seen inet CHECK (family(seen) = 4), net cidr, bytes bytea);
CREATE TABLE "mod.rs" (wait interval CHECK (wait <= '2 days'), at time DEFAULT '09:30');

CREATE TABLE stays (
    room int NOT NULL,
    starts timestamp NOT NULL,
    ends timestamp,
    nights daterange CHECK (NOT isempty(nights) AND lower(nights) >= '2020-01-01'),
    angle real DEFAULT 3.14,
    paid boolean NOT NULL,
    CHECK (paid IS TRUE OR ends IS NULL),
    CHECK (ends - starts <= '12:00:00'),
    EXCLUDE USING gist (room WITH =, tsrange(starts, ends) WITH &&) WHERE (room > 0),
    EXCLUDE USING gist (room WITH <>, nights WITH &&)
);

CREATE TABLE events (day date NOT NULL, region text NOT NULL, PRIMARY KEY (day, region)) PARTITION BY RANGE (day);
CREATE INDEX ON events (region);
CREATE TABLE events_old PARTITION OF events FOR VALUES FROM (MINVALUE) TO ('2026-01-01');
CREATE TABLE events_2026 PARTITION OF events FOR VALUES FROM ('2026-01-01') TO ('2027-01-01') PARTITION BY LIST (region);
CREATE TABLE events_2026_rest PARTITION OF events_2026 DEFAULT;
CREATE INDEX events_old_own ON events_old (region, day);
CREATE TABLE regions (code text) PARTITION BY LIST (code);
CREATE TABLE regions_north PARTITION OF regions FOR VALUES IN ('no', 'it''s', NULL);
CREATE TABLE "Back Office".regions_rest PARTITION OF regions DEFAULT;
CREATE TABLE shards (id int) PARTITION BY HASH ((id + 1));
CREATE TABLE shards_0 PARTITION OF shards FOR VALUES WITH (modulus 1, remainder 0);

CREATE VIEW names AS SELECT id, name FROM users;
CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.name := upper(NEW.name); RETURN NEW; END $$;
CREATE TRIGGER shout BEFORE INSERT ON users FOR EACH ROW EXECUTE FUNCTION shout();
ALTER TABLE users ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_row ON users USING (name = current_user);
GRANT SELECT ON users TO PUBLIC;
