-- Each k of each campaign.
SELECT campaign AS "campaign!", to_json(t) AS "figures!: Json<v1::status_response::Target>" FROM progress.targets t
