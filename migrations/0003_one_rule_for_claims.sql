-- A task must fit into a worker's remaining time this many times over.
CREATE FUNCTION time_margin() RETURNS double precision LANGUAGE sql IMMUTABLE AS $$ SELECT 1.3::double precision $$;

-- In the order in which they are looked for, so that the greatest is that of the worker that comes closest.
CREATE TYPE obstacle AS ENUM ('program', 'version', 'tags', 'dialect', 'memory', 'time', 'quarantine', 'none');

-- The one rule for which worker may take a task. Claims, second opinions and a job's reason for waiting all ask it.
-- It is a single expression, which Postgres writes into the query that calls it.
CREATE FUNCTION first_obstacle(
    -- The worker: its version of the task's program or null, and the longest task that it has time for.
    offered_version text, offered_tags jsonb, understands text[], offered_memory_mb bigint, longest_seconds double precision,
    is_draining boolean, is_quarantined boolean,
    -- The task. Any version answers a probe, whose own is empty.
    version text, tags text[], needs text[], memory_mb integer, seconds double precision)
RETURNS obstacle LANGUAGE sql STABLE AS $$
    SELECT CASE
        WHEN offered_version IS NULL OR is_draining THEN 'program'::obstacle
        WHEN version NOT IN ('', offered_version) THEN 'version'
        WHEN NOT offered_tags ?& tags THEN 'tags'
        WHEN NOT needs <@ understands THEN 'dialect'
        WHEN memory_mb > offered_memory_mb THEN 'memory'
        WHEN seconds > longest_seconds THEN 'time'
        WHEN is_quarantined THEN 'quarantine'
        ELSE 'none'
    END
$$;

-- The same for a worker as its last heartbeat describes it.
CREATE FUNCTION obstacle_for(w workers, program text, version text, tags text[], needs text[], memory_mb integer, seconds double precision)
RETURNS obstacle LANGUAGE sql STABLE AS $$
    SELECT first_obstacle(
        w.capabilities -> 'programs' ->> program, w.capabilities -> 'tags', w.understands, (w.capabilities -> 'memory_mb')::bigint,
        w.seconds_left / time_margin(), w.draining, w.quarantined_until > now(),
        version, tags, needs, memory_mb, seconds)
$$;

CREATE OR REPLACE FUNCTION can_take(w workers, program text, version text, tags text[], needs text[], memory_mb integer, seconds double precision)
RETURNS boolean LANGUAGE sql STABLE AS $$ SELECT obstacle_for(w, program, version, tags, needs, memory_mb, seconds) = 'none' $$;
