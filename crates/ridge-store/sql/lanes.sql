-- $1 a tag that marks a launcher's workers, $2 the wall time that they have; each may be null.
-- With a tag, a waiting task does not count if the last two of those workers had its program and could not have taken it.
-- Nor does a piece of numerics, which would be done long before an allocation starts.
WITH latest AS (
    SELECT capabilities -> 'programs' AS programs, understands FROM workers
    WHERE $1::text IS NOT NULL AND capabilities -> 'tags' ? $1 ORDER BY id DESC LIMIT 2
), task AS (
    SELECT program, tags, state, greatest(seconds, least_seconds) AS seconds FROM tasks
    WHERE state <> 'parked' AND ($2::float8 IS NULL OR state = 'leased' OR greatest(seconds, least_seconds) <= $2)
        AND ($1::text IS NULL OR state = 'leased' OR kind <> 'sampling' AND coalesce((
            SELECT bool_or(version IN ('', programs ->> program) AND needs <@ understands) FROM latest WHERE programs ? program
        ), true))
)
SELECT to_jsonb(lane) FROM (
    SELECT program, tags, count(*) FILTER (WHERE state = 'ready') AS ready, count(*) FILTER (WHERE state = 'leased') AS running,
        coalesce(max(seconds) FILTER (WHERE state = 'ready'), 0) AS longest_seconds
    FROM task GROUP BY 1, 2 ORDER BY 1, 2
) AS lane
