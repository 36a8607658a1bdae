-- Run after every migration. A change here needs a new format version, even with an empty migration.

CREATE OR REPLACE VIEW observations AS
SELECT s.series_id, s.dataset, s.metric, s.scenario, s.replication, s.version, v.position, v.time, v.value
FROM series s
JOIN recorded_values v USING (recording_id);
