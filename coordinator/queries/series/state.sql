-- Of the stage $2, or with none of the series $1.
SELECT coalesce((SELECT state FROM stage_states WHERE id = $2), (SELECT state FROM series_states WHERE id = $1))
       AS "state!: CampaignState"
