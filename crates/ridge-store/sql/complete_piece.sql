-- $1 task, $2 attempt, $3 version, $4 the trajectory's state.
WITH task AS (
    DELETE FROM tasks WHERE id = $1 AND $2 = ANY (attempts) AND version = $3 AND kind = 'piece'
    RETURNING id, keys, job_id, program, level, version, holders[array_position(attempts, $2)] AS holder,
        CASE WHEN attempts[1] = $2 THEN worker END AS worker
), traced AS (
    INSERT INTO deliveries SELECT id, coalesce(holder, 'unknown'), job_id, level, version FROM task
), stored AS (
    INSERT INTO pieces SELECT keys[1], $4, id FROM task ON CONFLICT DO NOTHING
), redeemed AS (
    UPDATE workers SET streaks = streaks || jsonb_build_object(program, 0) FROM task
    WHERE workers.id = worker AND streaks ->> program IS DISTINCT FROM '0'
)
SELECT job_id FROM task
