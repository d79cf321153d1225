-- $1 worker or node, $2 job, $3 level, $4 since, $5 until, $6 a job that used them. Each that is not null must match.
-- A level such as "qchem b97-d/cc-pvdz" is matched whole, without its program, without its basis, or by one of the two.
SELECT id FROM deliveries
WHERE ($1::text IS NULL OR $1 IN (worker, node_of(worker)))
    AND ($2::uuid IS NULL OR job_id = $2)
    AND ($3::text IS NULL OR id > 0 AND lower($3) IN (
        lower(level), lower(split_part(level, '/', 1)), split_part(level, ' ', 1),
        lower(split_part(level, ' ', 2)), lower(split_part(split_part(level, ' ', 2), '/', 1))))
    AND ($4::text IS NULL OR id > 0 AND delivered_at >= $4::timestamptz)
    AND ($5::text IS NULL OR delivered_at < $5::timestamptz)
    AND ($6::uuid IS NULL OR id IN (SELECT delivery FROM uses WHERE uses.job_id = $6))
