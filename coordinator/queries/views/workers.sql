-- The first $3 workers after the number $2 that have not gone: all, or those that the name $1 has or may have.
SELECT to_json(w) AS "worker!: Json<v1::status_response::Worker>"
FROM (SELECT p.*, extract(epoch FROM now() - last_contact)::float8 AS seconds_silent
      FROM progress.workers p JOIN workers w ON w.id = p.worker
      LEFT JOIN campaigns c ON c.name = p.campaign LEFT JOIN series s ON s.id = c.series_id
      WHERE p.state <> 'gone' AND worker > $2 AND ($1::text IS NULL OR $1 IN (c.name, s.name, w.only_campaign))
      ORDER BY worker LIMIT $3) w
