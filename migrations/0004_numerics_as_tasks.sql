-- Ridge's own numerics go to workers too. What is stored for them lasts only until their study has taken it in.
ALTER TABLE tasks
    DROP CONSTRAINT tasks_kind_check,
    ADD CONSTRAINT tasks_kind_check CHECK (kind IN ('probe', 'points', 'piece', 'sampling')),
    -- The one study that a sampling belongs to.
    ADD COLUMN study_id bigint;
CREATE INDEX tasks_sampling ON tasks (id) WHERE state = 'ready' AND kind = 'sampling';

-- What a study's samplings are done on.
CREATE TABLE surfaces (
    study_id bigint PRIMARY KEY REFERENCES studies ON DELETE CASCADE,
    name text NOT NULL,
    content bytea NOT NULL,
    -- The workers could not do a piece of this round, so a coordinator does the rest of it.
    is_withdrawn boolean NOT NULL DEFAULT false
);
CREATE INDEX surfaces_by_name ON surfaces (name);

CREATE TABLE samples (key bytea PRIMARY KEY, study_id bigint NOT NULL REFERENCES studies ON DELETE CASCADE, content bytea NOT NULL);
CREATE INDEX samples_by_study ON samples (study_id);

-- Both are mostly numbers, which compression would only spend time on.
ALTER TABLE surfaces ALTER COLUMN content SET STORAGE EXTERNAL;
ALTER TABLE samples ALTER COLUMN content SET STORAGE EXTERNAL;

-- The share of a study's stage that is done before its round and after it, and the number of that round's results.
ALTER TABLE studies ADD COLUMN stage_share jsonb;

-- Whether a worker would soon take a sampling. One whose slots are all in long calculations would keep it waiting for hours.
CREATE FUNCTION has_taker(program text, version text, tags text[]) RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT EXISTS (
        SELECT FROM workers w
        WHERE live_until > now() AND can_take(w, $1, $2, $3, '{}', 0, 0) AND slots > (
            SELECT count(*) FROM tasks
            WHERE state = 'leased' AND worker = w.id AND kind <> 'sampling'
                AND greatest(seconds, extract(epoch FROM now() - leased_at)) > 30))
$$;
