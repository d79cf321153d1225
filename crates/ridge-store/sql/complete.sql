-- $1 task, $2 attempt, $3 version, $4 energies (null where unconverged), $5 gradients, $6 seconds, $7 threads,
-- $8 inputs, $9 outputs. Any attempt may deliver, however late, if what it says fits the task.
WITH task AS (
    DELETE FROM tasks
    WHERE id = $1 AND $2 = ANY (attempts) AND version = $3 AND size = cardinality($4::float8[]) AND kind = 'points'
        AND NOT EXISTS (
            SELECT FROM unnest($4::float8[], $5::bytea[]) AS point (value, gradient)
            WHERE value < floor OR length(gradient) NOT IN (0, 8 * gradient_length)
        )
    RETURNING id, keys, job_id, program, level, version, holders[array_position(attempts, $2)] AS holder,
        CASE WHEN attempts[1] = $2 THEN worker END AS worker
), point AS (
    SELECT id, point.* FROM task,
    unnest(task.keys, $4::float8[], $5::bytea[], $8::text[], $9::text[]) AS point (key, value, gradient, input, output)
), traced AS (
    INSERT INTO deliveries SELECT id, coalesce(holder, 'unknown'), job_id, level, version FROM task
), stored AS (
    INSERT INTO energies SELECT key, value, gradient, $6, $7, id FROM point WHERE value IS NOT NULL ON CONFLICT DO NOTHING
), failed AS (
    INSERT INTO unconverged SELECT key, id FROM point WHERE value IS NULL ON CONFLICT DO NOTHING
), kept AS (
    INSERT INTO transcripts SELECT key, input, output, id FROM point WHERE output IS NOT NULL
    ON CONFLICT (key) DO UPDATE SET input = excluded.input, output = excluded.output, delivery = excluded.delivery
), redeemed AS (
    UPDATE workers SET streaks = streaks || jsonb_build_object(program, 0) FROM task
    WHERE workers.id = worker AND streaks ->> program IS DISTINCT FROM '0' AND EXISTS (SELECT FROM point WHERE value IS NOT NULL)
)
SELECT job_id FROM task
