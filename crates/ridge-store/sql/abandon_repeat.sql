-- $1 a task that repeats contradicted points, $2 the node on which it failed last.
-- Its points count as unconverged, so their studies go on with the first energies.
WITH task AS (
    DELETE FROM tasks WHERE id = $1 RETURNING id, keys, job_id, level, version
), traced AS (
    INSERT INTO deliveries SELECT id, $2, job_id, level, version FROM task
)
INSERT INTO unconverged SELECT unnest(keys), id FROM task ON CONFLICT DO NOTHING
