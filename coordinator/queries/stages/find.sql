SELECT id, state AS "state: CampaignState" FROM campaigns WHERE name = $1
