-- A worker is named HOST:PROCESS unless its configuration names it, and then that name stands for its node.
CREATE FUNCTION node_of(worker text) RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT regexp_replace(worker, ':\d+$', '') $$;

ALTER TABLE workers
    -- For each program, its failures since its last result. A program that it has not tried yet is missing.
    ADD COLUMN streaks jsonb NOT NULL DEFAULT '{}',
    DROP COLUMN streak,
    -- It takes no further task, because it was told so or has left.
    ADD COLUMN draining boolean NOT NULL DEFAULT false,
    -- The first release states neither.
    ADD COLUMN release text,
    ADD COLUMN understands text[] NOT NULL DEFAULT '{}';
CREATE INDEX workers_quarantined ON workers (quarantined_until) WHERE quarantined_until > '-infinity';

ALTER TABLE tasks
    ADD COLUMN kind text NOT NULL DEFAULT 'points' CHECK (kind IN ('probe', 'points', 'piece')),
    -- In words, such as "xtb gfn2".
    ADD COLUMN level text NOT NULL DEFAULT '',
    -- What a worker must understand to read the work.
    ADD COLUMN needs text[] NOT NULL DEFAULT '{}',
    ADD COLUMN queued_at timestamptz NOT NULL DEFAULT now(),
    -- From measured timings, before time_factor. Null if nothing has been measured.
    ADD COLUMN time_limit double precision,
    -- The longest attempt that was handed back unfinished, and the wall time that two such attempts show it to need.
    ADD COLUMN longest_run double precision NOT NULL DEFAULT 0,
    ADD COLUMN least_seconds double precision NOT NULL DEFAULT 0,
    -- The name of the worker of each of the attempts.
    ADD COLUMN holders text[] NOT NULL DEFAULT '{}',
    -- Attempts that were taken back, and whose programs are to stop.
    ADD COLUMN revoked uuid[] NOT NULL DEFAULT '{}',
    -- Where it has failed, and whether one of those workers had delivered its last task of this program.
    ADD COLUMN failed_workers uuid[] NOT NULL DEFAULT '{}',
    ADD COLUMN failed_nodes text[] NOT NULL DEFAULT '{}',
    ADD COLUMN has_sound_witness boolean NOT NULL DEFAULT false,
    -- Nodes and workers' ids that may not take it, because it waits for another's word.
    ADD COLUMN barred text[] NOT NULL DEFAULT '{}',
    -- It only repeats a calculation on another node, so it is dropped where another task would fail its jobs.
    ADD COLUMN is_check boolean NOT NULL DEFAULT false;

UPDATE tasks SET
    kind = CASE WHEN version = '' THEN 'probe' WHEN floor = 'infinity' THEN 'piece' ELSE 'points' END,
    holders = ARRAY(SELECT name FROM workers WHERE id = worker),
    level = coalesce((
        SELECT concat(level ->> 'program', ' ', level ->> 'method', '/' || (level ->> 'basis'))
        FROM (SELECT coalesce(work::json #> '{points,level}', work::json #> '{piece,level}')) AS stated (level)
        WHERE level IS NOT NULL), '');
ALTER TABLE tasks ADD CHECK ((kind = 'probe') = (version = '') AND (kind = 'points') = (floor < 'infinity'));
CREATE INDEX tasks_barred ON tasks (id) WHERE state = 'ready' AND barred <> '{}';

-- Whether a worker, if it is live, will take such a task once it has a free slot. The margin on the time is that of a claim.
CREATE FUNCTION can_take(w workers, program text, version text, tags text[], needs text[], memory_mb integer, seconds double precision)
RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT w.quarantined_until <= now() AND NOT w.draining
        AND coalesce(version IN ('', w.capabilities -> 'programs' ->> program), false) AND w.capabilities -> 'programs' ? program
        AND w.capabilities -> 'tags' ?& tags AND needs <@ w.understands
        AND (w.capabilities -> 'memory_mb')::bigint >= memory_mb AND w.seconds_left >= 1.3 * seconds
$$;

-- Who calculated the results of one task, for which job and when. It has the id of that task.
CREATE TABLE deliveries (
    id bigint PRIMARY KEY,
    worker text NOT NULL,
    job_id uuid,
    level text NOT NULL,
    version text NOT NULL,
    delivered_at timestamptz NOT NULL DEFAULT now()
);
-- Delivery 0 stands for all that was stored without an origin.
INSERT INTO deliveries (id, worker, level, version) VALUES (0, 'unknown', '', '');
ALTER TABLE energies ADD COLUMN delivery bigint NOT NULL DEFAULT 0;
ALTER TABLE unconverged ADD COLUMN delivery bigint NOT NULL DEFAULT 0;
ALTER TABLE pieces ADD COLUMN delivery bigint NOT NULL DEFAULT 0;
ALTER TABLE transcripts ADD COLUMN delivery bigint NOT NULL DEFAULT 0;

-- The deliveries that a job has taken in.
CREATE TABLE uses (
    job_id uuid NOT NULL REFERENCES jobs ON DELETE CASCADE,
    delivery bigint NOT NULL,
    PRIMARY KEY (job_id, delivery)
);
CREATE INDEX uses_by_delivery ON uses (delivery);
INSERT INTO uses SELECT id, 0 FROM jobs;

ALTER TABLE jobs
    -- Warnings that the service adds to the job's status and result.
    ADD COLUMN notices text[] NOT NULL DEFAULT '{}',
    -- Its result rests on energies that were evicted.
    ADD COLUMN is_suspect boolean NOT NULL DEFAULT false,
    -- Nodes that failed to repeat one of its calculations, and are not asked again.
    ADD COLUMN excused text[] NOT NULL DEFAULT '{}',
    -- As driven_until and attempts of a study, for assembling the result.
    ADD COLUMN driven_until timestamptz,
    ADD COLUMN attempts integer NOT NULL DEFAULT 0;

ALTER TABLE studies
    -- Steps that were begun since one last ended.
    ADD COLUMN attempts integer NOT NULL DEFAULT 0,
    -- The fair-share order: a clock that each step pushes ahead by the time that it took.
    ADD COLUMN turn timestamptz NOT NULL DEFAULT '-infinity',
    -- Calculations of the present round that no task covers yet.
    ADD COLUMN unqueued integer NOT NULL DEFAULT 0,
    -- Its state is void, and its next step begins it again from the plan.
    ADD COLUMN starts_over boolean NOT NULL DEFAULT false;

-- These are written while the queue is locked, and compressing a large study would hold the lock for seconds.
ALTER TABLE studies ALTER COLUMN state SET STORAGE EXTERNAL;
ALTER TABLE tasks ALTER COLUMN work SET STORAGE EXTERNAL;
