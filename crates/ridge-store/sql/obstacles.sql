-- $1 a list of kinds of task, in JSON. For each, what stops the live worker that comes closest to taking it.
WITH kind AS MATERIALIZED (
    -- Of workers that are alike, the one with the most time left stands for all.
    SELECT DISTINCT ON (capabilities, understands, draining, quarantined_until > now()) workers AS worker
    FROM workers WHERE live_until > now()
    ORDER BY capabilities, understands, draining, quarantined_until > now(), seconds_left DESC
)
SELECT jsonb_build_object(
    'obstacle', coalesce((SELECT max(obstacle_for(worker, program, version, tags, needs, memory_mb, seconds)) FROM kind), 'program'),
    'versions', ARRAY(
        SELECT DISTINCT (worker).capabilities -> 'programs' ->> program FROM kind
        WHERE (worker).capabilities -> 'programs' ? program ORDER BY 1))
FROM ROWS FROM (
    jsonb_to_recordset($1) AS (program text, version text, tags text[], needs text[], memory_mb integer, seconds float8)
) WITH ORDINALITY AS task
ORDER BY ordinality
