-- Times are UTC. No table has a key index: one process writes at a time, and checks before it inserts.

CREATE TABLE halfwidth_format (version INTEGER NOT NULL, applied TIMESTAMP NOT NULL);

-- The data of a series, stored once however many series and datasets share it.
CREATE TABLE recordings (
    recording_id BIGINT NOT NULL,
    digest VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    n BIGINT NOT NULL,
    mean DOUBLE,
    missing BIGINT NOT NULL,
    infinite BIGINT NOT NULL,
    timed BOOLEAN NOT NULL,
    end_time DOUBLE
);

CREATE TABLE recorded_values (
    recording_id BIGINT NOT NULL,
    position BIGINT NOT NULL,
    time DOUBLE,
    value DOUBLE NOT NULL
);

-- One reading of one file, data frame or simulator call.
CREATE TABLE sources (
    source_id VARCHAR NOT NULL,
    path VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    format VARCHAR NOT NULL,
    options JSON NOT NULL,
    notes JSON NOT NULL,
    warnings JSON NOT NULL,
    loaded TIMESTAMP NOT NULL
);

-- What a source held, with only the labels that it gave itself.
CREATE TABLE source_entries (
    source_id VARCHAR NOT NULL,
    position BIGINT NOT NULL,
    metric VARCHAR NOT NULL,
    scenario VARCHAR,
    replication VARCHAR,
    factors JSON NOT NULL,
    kind VARCHAR NOT NULL,
    digest VARCHAR NOT NULL,
    unit VARCHAR
);

CREATE TABLE series (
    series_id BIGINT NOT NULL,
    dataset VARCHAR NOT NULL,
    metric VARCHAR NOT NULL,
    scenario VARCHAR NOT NULL,
    replication VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    factors JSON NOT NULL,
    unit VARCHAR,
    recording_id BIGINT NOT NULL,
    stored TIMESTAMP NOT NULL
);

-- A dataset as it stood for one set of sources.
CREATE TABLE snapshots (
    snapshot_id VARCHAR NOT NULL,
    dataset VARCHAR NOT NULL,
    notes JSON NOT NULL,
    warnings JSON NOT NULL,
    taken TIMESTAMP NOT NULL
);

CREATE TABLE snapshot_sources (
    snapshot_id VARCHAR NOT NULL,
    position BIGINT NOT NULL,
    source_id VARCHAR NOT NULL
);

CREATE TABLE snapshot_series (
    snapshot_id VARCHAR NOT NULL,
    position BIGINT NOT NULL,
    series_id BIGINT NOT NULL,
    source_id VARCHAR NOT NULL
);

CREATE TABLE datasets (dataset VARCHAR NOT NULL, snapshot_id VARCHAR NOT NULL);

CREATE TABLE runs (
    run_id VARCHAR NOT NULL,
    number BIGINT NOT NULL,
    spec VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    started TIMESTAMP NOT NULL,
    finished TIMESTAMP,
    error VARCHAR,
    warnings JSON NOT NULL,
    spec_path VARCHAR,
    spec_text VARCHAR NOT NULL,
    set_options JSON NOT NULL,
    data_options JSON NOT NULL,
    versions JSON NOT NULL,
    engine VARCHAR NOT NULL,
    prefect_run_id VARCHAR,
    run_by VARCHAR NOT NULL,
    process JSON NOT NULL,
    -- The last finished round and its data. Only a run that drives a simulator has more than one.
    round INTEGER NOT NULL,
    snapshot_id VARCHAR
);

CREATE TABLE run_steps (
    run_id VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    step VARCHAR NOT NULL,
    task VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    method_version INTEGER NOT NULL,
    options JSON NOT NULL,
    parent VARCHAR,
    metrics JSON,
    implicit BOOLEAN NOT NULL,
    -- The steps whose batch size and cut are in force after this one.
    batch_step VARCHAR,
    truncate_step VARCHAR
);

CREATE TABLE run_rounds (run_id VARCHAR NOT NULL, round INTEGER NOT NULL, snapshot_id VARCHAR);

-- One call of a method has one key, and may give several results. A key has a second edition only
-- when computing it again gave another answer.
CREATE TABLE results (
    result_id VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    edition VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    task VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    method_version INTEGER NOT NULL,
    options JSON NOT NULL,
    metric VARCHAR,
    scenario VARCHAR,
    replication VARCHAR,
    verdict VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    result_values JSON NOT NULL,
    warnings JSON NOT NULL,
    carry JSON NOT NULL,
    evidence JSON NOT NULL,
    computed_in VARCHAR NOT NULL,
    computed_at TIMESTAMP NOT NULL
);

CREATE TABLE run_results (
    run_id VARCHAR NOT NULL,
    round INTEGER NOT NULL,
    position BIGINT NOT NULL,
    step VARCHAR NOT NULL,
    result_id VARCHAR NOT NULL,
    reused BOOLEAN NOT NULL
);
