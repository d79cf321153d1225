-- $1 the failures after which a piece is taken back. Its study then no longer waits for it.
-- One that is barred from a node goes back too, as that node may be the only one with a free slot.
WITH lane AS MATERIALIZED (
    SELECT program, version, tags, has_taker(program, version, tags) AS has_taker
    FROM (SELECT DISTINCT program, version, tags FROM tasks WHERE state = 'ready' AND kind = 'sampling') AS waiting
), gone AS (
    DELETE FROM tasks WHERE id IN (
        SELECT id FROM tasks JOIN lane USING (program, version, tags)
        WHERE state = 'ready' AND kind = 'sampling' AND (failures >= $1 OR barred <> '{}' OR lost_leases > 2 * $1 OR NOT has_taker)
        FOR UPDATE OF tasks SKIP LOCKED)
    RETURNING study_id
)
UPDATE surfaces SET is_withdrawn = true WHERE study_id IN (SELECT study_id FROM gone)
