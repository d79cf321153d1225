-- $1 a task with points that did not converge, $2 their work, $3 their keys, $4 the failure.
-- A new task takes those points over, with the studies that wait for them.
WITH heir AS (
    INSERT INTO tasks (job_id, owner, program, version, tags, priority, turn, memory_mb, time_factor, gradient_length, floor,
        level, needs, time_limit, seconds, work, keys, size, last_failure)
    SELECT job_id, owner, program, version, tags, priority, turn, memory_mb, time_factor, gradient_length, floor,
        level, needs, time_limit, seconds * cardinality($3::bytea[]) / size, $2, $3, cardinality($3::bytea[]), $4
    FROM tasks WHERE id = $1 AND state <> 'parked'
    RETURNING id
), awaited AS (
    INSERT INTO waits SELECT study_id, heir.id FROM waits, heir WHERE task_id = $1
), covered AS (
    UPDATE pending SET task_id = heir.id FROM heir WHERE task_id = $1 AND key = ANY ($3)
)
SELECT id FROM heir
