-- $1 task, $2 attempt, $3 version, $4 what was found. It is dropped if its study has ended meanwhile.
WITH task AS (
    DELETE FROM tasks WHERE id = $1 AND $2 = ANY (attempts) AND version = $3 AND kind = 'sampling'
    RETURNING keys, job_id, study_id, program, CASE WHEN attempts[1] = $2 THEN worker END AS worker
), stored AS (
    INSERT INTO samples SELECT keys[1], study_id, $4 FROM task JOIN studies ON studies.id = study_id WHERE findings IS NULL
    ON CONFLICT DO NOTHING
), redeemed AS (
    UPDATE workers SET streaks = streaks || jsonb_build_object(program, 0) FROM task
    WHERE workers.id = worker AND streaks ->> program IS DISTINCT FROM '0'
)
SELECT job_id FROM task
