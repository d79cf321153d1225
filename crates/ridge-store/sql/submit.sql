-- $1 job, $2 name, $3 owner, $4 priority, $5 idempotency key, $6 spec, $7 plan, $8 warnings, $9 versions,
-- $10 each study's state, $11 its progress. A job that extends another rests on that one's energies and doubts.
WITH parent AS (
    SELECT id, notices, is_suspect FROM jobs WHERE id = ($6::text::json ->> 'extends')::uuid
), job AS (
    INSERT INTO jobs (id, name, owner, priority, idempotency_key, spec, plan, warnings, versions, open_studies, notices, is_suspect)
    VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, cardinality($10::bytea[]),
        coalesce((SELECT notices FROM parent), '{}'), EXISTS (SELECT FROM parent WHERE is_suspect))
), inherited AS (
    INSERT INTO uses SELECT $1, delivery FROM uses WHERE job_id = (SELECT id FROM parent)
)
INSERT INTO studies (job_id, state, progress, position)
SELECT $1, state, progress, number - 1 FROM unnest($10::bytea[], $11::jsonb[]) WITH ORDINALITY AS study (state, progress, number)
