-- The history of a runner that was killed just after the fourth file had built its index.

CREATE TABLE constraints_history (
    version bigint NOT NULL,
    step text NOT NULL,
    name text NOT NULL,
    checksum text,
    applied_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    format smallint NOT NULL,
    PRIMARY KEY (version, step)
);

CREATE TABLE constraints_history_progress (
    version bigint NOT NULL,
    step text NOT NULL,
    reverting boolean NOT NULL,
    task text NOT NULL,
    reached text[] NOT NULL,
    PRIMARY KEY (version, step, reverting, task)
);

INSERT INTO constraints_history VALUES
    (1, '', '0001_start', '3ffa7b76e928171fbf8cf8ab03c1c79f06e4f09cb8c26bf1477a1d533296bb28', '2026-12-20 08:00:00+00', 1),
    (2, '', '0002_change', 'b95119329fdd932d1b49c15dd5b23b27463ddb026759ed7d2796515bb446a6ad', '2026-12-20 08:00:01+00', 1),
    (3, '', '0003_change_validate', '5835353556fb0d404e53125c414815c0c8364e309c5468a6a917b12d7d7fdab5', '2026-12-20 08:00:02+00', 1);

INSERT INTO constraints_history_progress VALUES
    (4, '', false, '2556661690f20c1fc3766a1f4d0169e471df5962e67678507a16e28c17cdbf66 1', '{started}');

CREATE UNIQUE INDEX "guest_email_key" ON "guest" ((lower("email"))) WHERE "age" > 0;
