-- $1 study, $2 job, $3 tags, $4 each task's description, $5 its work, $6 all keys, $7 the number of each key's task.
-- Each task's turn follows its owner's last one by its own expected time.
WITH new AS MATERIALIZED (
    SELECT nextval(pg_get_serial_sequence('tasks', 'id')) AS id, number, work, task.*
    FROM unnest($4::jsonb[], $5::text[]) WITH ORDINALITY AS given (description, work, number),
    jsonb_to_record(description) AS task (kind text, program text, version text, level text, needs text[], barred text[],
        is_check boolean, gradient_length integer, floor float8, seconds float8, time_limit float8)
), covered AS (
    SELECT key, number, place FROM unnest($6::bytea[], $7::bigint[]) WITH ORDINALITY AS given (key, number, place)
), keys AS (
    SELECT number, array_agg(key ORDER BY place) AS keys FROM covered GROUP BY number
), queued AS (
    INSERT INTO tasks (id, job_id, owner, priority, tags, kind, program, version, level, needs, barred, is_check,
        work, keys, size, gradient_length, floor, seconds, time_limit, study_id, turn)
    OVERRIDING SYSTEM VALUE
    SELECT new.id, jobs.id, owner, priority, $3, kind, program, version, level, needs, barred, is_check,
        work, keys, cardinality(keys), gradient_length,
        CASE kind WHEN 'points' THEN coalesce(floor, '-infinity') ELSE 'infinity' END, seconds, time_limit,
        CASE kind WHEN 'sampling' THEN $1::bigint END,
        sum(greatest(seconds, 0.01)) OVER (PARTITION BY program ORDER BY number) + greatest(
            extract(epoch FROM now()),
            (SELECT max(turn) FROM tasks WHERE owner = jobs.owner AND program = new.program AND state <> 'parked'))
    FROM new JOIN keys USING (number), jobs WHERE jobs.id = $2
), marked AS (
    INSERT INTO pending SELECT key, id FROM covered JOIN new USING (number)
)
INSERT INTO waits SELECT $1, id FROM new
